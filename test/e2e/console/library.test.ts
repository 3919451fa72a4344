import { beforeAll, describe, expect, it } from 'vitest';
import { Visitor } from '../../support/console-visitor.js';
import { startService } from '../../support/service.js';

let service, visitor;
beforeAll(async () => {
  service = await startService();
  visitor = await Visitor.signedIn(service);
});

const queryOf = (address) =>
  Object.fromEntries(new URL(address.replaceAll('&#38;', '&'), service.url).searchParams);

it("keeps the search, filters and page through everything on a file's page", async () => {
  await service.upload('a', { id: 'kept', name: 'kept & found.txt' });
  await service.ok('PATCH', '/api/files/kept', { aliases: ['/kept.txt'] });
  const place = { q: 'kept &', type: 'text', only: 'public', sort: 'name', cursor: 'name.61.9' };
  const query = new URLSearchParams(place);

  const refused = await visitor.post(`files/kept?${query}`, { maxAge: 'soon' });
  const targets = [...refused.html.matchAll(/(?:href|action)="(files\/kept(?!#)[^"]*)"/g)];
  expect(targets.length).toBeGreaterThan(4);
  for (const [, target] of targets) expect(queryOf(target), target).toMatchObject(place);
  expect(queryOf(/class="back" href="([^"]*)"/.exec(refused.html)[1])).toMatchObject(place);

  for (const [path, fields] of [
    ['', { title: 'Saved' }],
    ['/addresses', { address: '/kept-too.txt' }],
    ['/revoke', {}],
    ['/delete', {}],
  ]) {
    const { next } = await visitor.post(`files/kept${path}?${query}`, fields);
    expect(queryOf(next), path).toMatchObject(place);
  }
});

it('filters and sorts, and gives the same files as CSV', async () => {
  await service.upload('12', { name: 'sifted-b.txt', visibility: 'private' });
  await service.upload('123', { name: 'sifted-a.txt', visibility: 'private' });
  await service.upload('1', { name: 'sifted-c.txt' });
  const query = 'q=sifted&only=private&collection=&ingest=&sort=size';
  const { text, html } = await visitor.get(`library?${query}`);
  const csv = await visitor.get(
    /href="(lists\/files[^"]*)"/.exec(html)[1].replaceAll('&#38;', '&'),
  );
  expect(text.match(/sifted-\w/g)).toEqual(['sifted-b', 'sifted-a']);
  expect(csv.html.match(/(?<=,)sifted-\w/g)).toEqual(['sifted-b', 'sifted-a']);
});

describe('several files', () => {
  const ticks = (...ids) => Object.fromEntries(ids.map((id) => [`file:${id}`, 'on']));
  const act = (fields) => visitor.post('library/select?q=many', fields);
  const stored = async () =>
    (await service.all('/api/files', { q: 'many' })).map((file) => `${file.id} ${file.visibility}`);

  beforeAll(async () => {
    for (const id of ['m1', 'm2', 'm3']) await service.upload(id, { id, name: `many-${id}.txt` });
  });

  it('are made private at once, and public only after a question that names them', async () => {
    const { next } = await act({ ...ticks('m1', 'm2'), do: 'private' });
    expect(queryOf(next).q).toBe('many');
    expect((await visitor.get(next)).text).toContain('2 files made private');
    const question = await act({ ...ticks('m1'), do: 'public' });
    expect(question.text).toMatch(/Make 1 file public\?.*many-m1.txt/);
    expect(await stored()).toEqual(['m3 public', 'm2 private', 'm1 private']);
    await act({ ...ticks('m1'), do: 'public', confirmed: 'true' });
    expect(await stored()).toEqual(['m3 public', 'm2 private', 'm1 public']);
  });

  it('get a report of what was and was not changed', async () => {
    const { text } = await act({ ...ticks('m1', 'm2', 'lost'), do: 'private' });
    expect(text).toContain('1 file made private, 1 file already private, 1 file not made private');
    expect(text).toMatch(/Not made private\s*lost\s*No file has the id/);
    expect((await act({ do: 'delete' })).error('files')).toBe('Choose a file first.');
  });

  it('go into a new gallery or an old one', async () => {
    const add = (fields) => act({ do: 'gallery', confirmed: 'true', ...fields });
    expect((await add(ticks('m1'))).error('title')).toContain('Choose a gallery');
    const { next } = await add({ ...ticks('m2', 'm1'), title: 'Many' });
    const gallery = /collections\/(\w+)/.exec(next)[1];
    const { text } = await add({ ...ticks('m3', 'm1', 'lost'), gallery });
    expect(text).toContain('1 file added, 1 file already in the gallery, 1 file not added');
    const parts = await service.all(`/api/collections/${gallery}/parts`);
    expect(parts.map(({ files }) => files[0].fileId)).toEqual(['m1', 'm2', 'm3']);
  });

  it('are deleted only after a question', async () => {
    expect((await act({ ...ticks('m1', 'm3'), do: 'delete' })).text).toContain('Delete 2 files?');
    expect(await stored()).toHaveLength(3);
    await act({ ...ticks('m1', 'm3'), do: 'delete', confirmed: 'true' });
    expect(await stored()).toEqual(['m2 private']);
  });
});
