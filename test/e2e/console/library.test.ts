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

it('names uploads whose bytes have the other visibility in another file', async () => {
  await service.upload('twin bytes', { name: 'hidden.txt', visibility: 'private' });
  const files = { 'shown.txt': 'twin bytes', 'last.txt': 'of its own' };
  const { next } = await visitor.upload('library', files, { visibility: 'public' });
  const { text, html } = await visitor.get(next);
  // Focus on the card would scroll these off a phone's screen.
  expect(html).not.toContain('autofocus');
  expect(text).toContain('shown.txt: This file is public, but has the same bytes as the file');
  expect(text).toMatch(/the file "hidden\.txt" \(\w+\), which is private/);
  expect(text).not.toMatch(/last\.txt:|hidden\.txt:/);
});

it('takes an old address as the pages show it, with its host and no scheme', async () => {
  await service.upload('shown', { id: 'shown' });
  await visitor.post('files/shown', { do: 'add', address: 'old.example/a/b.jpg' });
  const { aliases } = await service.ok('GET', '/api/files/shown');
  expect(aliases).toMatchObject([{ host: 'old.example', path: '/a/b.jpg' }]);
  const refused = await visitor.post('files/shown', { do: 'add', address: 'uploads/b.jpg' });
  expect(refused.error('address')).toContain('must start with');
});

describe('the check of a folder that is to be public', () => {
  const send = (body, csrf = visitor.csrf) =>
    visitor.request('folder-check', {
      method: 'POST',
      headers: { 'x-csrf-token': csrf },
      body: JSON.stringify(body),
    });
  const rule = (folder, text) => ({ folder, content: Buffer.from(text).toString('base64') });
  const paths = ['a/open.jpg', 'a/b/c/paid.pdf', 'a/bb/free.pdf'];

  it.each([
    ['a section for some files', '<FilesMatch "\\.pdf$">\nDeny from all\n</FilesMatch>'],
    ['a rewrite rule', 'RewriteRule ^c/ - [F]'],
    ['an order that allows nobody', 'Order allow,deny'],
    ['UTF-16', Buffer.from('\uFEFFRequire all denied', 'utf16le')],
  ])('reads %s, for its own folder only', async (_, text) => {
    const { html } = await send({ paths, rules: [rule('a/b/', text)] });
    expect(JSON.parse(html)).toEqual({ denied: ['a/b/c/paid.pdf'], sensitive: [] });
  });

  it('lets an inner folder open, and takes a file that cannot be read as closed', async () => {
    const rules = [rule('a/bb/', 'Require all granted'), rule('a/', 'Require all denied')];
    expect(JSON.parse((await send({ paths, rules })).html).denied).toEqual(paths.slice(0, 2));
    const unread = [{ folder: '', content: null }];
    expect(JSON.parse((await send({ paths, rules: unread })).html).denied).toEqual(paths);
  });

  it('finds dumps and scripts, whatever the dropped folder is called', async () => {
    const all = ['backup/notes.txt', 'backup/db.sql.gz', 'backup/wp-config.php', 'alone.sql'];
    const { html } = await send({ paths: all, rules: [] });
    expect(JSON.parse(html).sensitive).toEqual(all.slice(1, 3));
  });

  it('refuses a pattern that would never end, and a request without the CSRF token', async () => {
    const rules = [rule('', 'RewriteRule ^(a+)+$ - [F]')];
    const endless = await send({ paths: [`${'a'.repeat(80)}.jpg`], rules });
    expect([endless.status, endless.text]).toEqual([400, expect.stringContaining('too long')]);
    expect((await send({ paths, rules: [] }, 'wrong')).status).toBe(403);
  });
});
