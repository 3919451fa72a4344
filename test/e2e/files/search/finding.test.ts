import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { nativeManifest, wordPressExport } from '../../../support/manifests.js';
import { writeFiles } from '../../../support/scratch.js';
import { runCli, startService, TOKEN } from '../../../support/service.js';
import { WHOLE_BATCHES } from '../../../support/timings.js';

let service;
beforeAll(async () => {
  service = await startService(WHOLE_BATCHES);
});

const ids = async (query) => (await service.all('/api/files', query)).map(({ id }) => id);
const patch = (id, changes) => service.ok('PATCH', `/api/files/${id}`, changes);
const batch = (body) => service.ok('POST', '/api/files/batch', body);
const statuses = ({ items }) => items.map(({ id, status, error }) => [id, error?.code ?? status]);

describe('a search', () => {
  it('looks in details, source paths and old addresses, as they are now', async () => {
    writeFiles(service.inbox, { '2019/07/pier.txt': 'pier' });
    await service.ingest(nativeManifest({ id: 'pier', path: 'pier.txt' }), { dir: '2019/07' });
    await patch('pier', { alt: 'Łódź', caption: 'Søren’s', aliases: ['/old/Stra%C3%9Fe.txt'] });
    for (const q of ['2019/07', 'lodz', "soren's", 'old/strasse', 'PIER 07 lodz'])
      expect(await ids({ q }), q).toEqual(['pier']);

    await patch('pier', { alt: null, aliases: [] });
    for (const q of ['lodz', 'strasse', '2019/08']) expect(await ids({ q }), q).toEqual([]);
  });

  it('forgets a deleted file, whose place the next one takes', async () => {
    await service.upload('a', { id: 'gone', name: 'vanished.txt' });
    await service.ok('DELETE', '/api/files/gone');
    await service.upload('a', { id: 'cosmos', name: 'ΚΟΣΜΟΣ.jpg' });
    expect([await ids({ q: 'vanished' }), await ids({ q: 'ΚΟΣΜΟΣ' })]).toEqual([[], ['cosmos']]);
  });

  it("takes an index's own syntax as text", async () => {
    await service.upload('a', { id: 'syntax', name: 'a* OR "b" NEAR(c) {d} :word0 $1 ?' });
    for (const q of ['a* OR', '"b"', 'near(c)', '{d}', ':word0 $1 ?'])
      expect(await ids({ q }), q).toEqual(['syntax']);
    expect(await ids({ q: '\x01' })).toEqual([]);
  });
});

describe('filters', () => {
  it("give an ingest's files, also those that it found here", async () => {
    writeFiles(service.inbox, { 'one.txt': '1', 'two.txt': '2', 'three.txt': '3' });
    const run = (...names) =>
      service.ingest(nativeManifest(names.map((id) => ({ id, path: `${id}.txt` }))));
    const [first, second] = [await run('one', 'two'), await run('two', 'three')];
    await patch('two', { visibility: 'private' });
    expect(await ids({ ingest: first.id })).toEqual(['two', 'one']);
    expect(await ids({ ingest: second.id, sort: 'name' })).toEqual(['three', 'two']);
    expect(await ids({ ingest: second.id, visibility: 'public' })).toEqual(['three']);
    expect(await ids({ ingest: 'none' })).toEqual([]);
    expect(await ids({ ids: ['three,none', 'one'], sort: 'createdAt' })).toEqual(['one', 'three']);
    expect(await ids({ ids: '' })).toEqual([]);
  });
});

describe('a sorted list', () => {
  it('goes on from its place when the file there is renamed or deleted', async () => {
    for (const n of [10, 2, 33, 4]) await service.upload('x', { id: `s${n}`, name: `Sorted ${n}` });
    const list = '/api/files?q=sorted&sort=name&limit=2';
    const { items, nextCursor } = await service.ok('GET', list);
    await service.ok('DELETE', '/api/files/s4');
    await service.upload('x', { id: 's1', name: 'sorted 1' });
    const next = await service.ok('GET', `${list}&cursor=${nextCursor}`);
    expect([...items, ...next.items].map(({ id }) => id)).toEqual(['s2', 's4', 's10', 's33']);

    await patch('s33', { name: 'sorted 0' });
    expect(await ids({ q: 'sorted', sort: '-name' })).toEqual(['s10', 's2', 's1', 's33']);
    const other = await service.api('GET', `/api/files?sort=size&cursor=${nextCursor}`);
    expect([other.status, other.body.detail]).toEqual([400, expect.stringContaining('same sort')]);
  });
});

describe('a batch', () => {
  it('says what became of each id, and goes on past one that fails', async () => {
    await service.upload('b1', { id: 'b1' });
    await service.upload('b2', { id: 'b2', visibility: 'private' });
    const named = ['b1', 'none', 'not an id', 'b2', 'b1'];
    const changed = await batch({ ids: named, patch: { visibility: 'private' } });
    expect(statuses(changed)).toEqual([
      ['b1', 'updated'],
      ['none', 'file_not_found'],
      ['not an id', 'invalid_id'],
      ['b2', 'unchanged'],
    ]);
    expect(changed.counts).toEqual({ updated: 1, unchanged: 1, deleted: 0, failed: 2 });
    expect((await service.fetch('/media/b1')).status).toBe(404);

    const { counts } = await batch({ ids: named, delete: true });
    expect([counts.deleted, counts.failed, await ids({ ids: 'b1,b2' })]).toEqual([2, 2, []]);
  });

  it('warns of the same bytes left public, and only of those', async () => {
    for (const id of ['t1', 't2']) await service.upload('twins', { id });
    const warned = async (...ids) =>
      (await batch({ ids, patch: { visibility: 'private' } })).items.flatMap((one) => one.warnings);
    expect(await warned('t1')).toMatchObject([{ code: 'same_bytes_as_public' }]);
    expect(await warned('t1', 't2')).toEqual([]);
  });

  it('takes a file together with its resized copy, in either order', async () => {
    writeFiles(service.inbox, { 'r.jpg': 'large', 'r-10x10.jpg': 'small' });
    const manifest = wordPressExport({ url: 'https://old.example/r.jpg', sizes: ['r-10x10.jpg'] });
    await service.ingest(manifest, { stripPrefix: 'https://old.example/' });
    const found = await service.all('/api/files', { q: 'r .jpg', renditions: true });
    const { id: copy, renditionOf: file } = found.find(({ renditionOf }) => renditionOf);
    const hide = (...ids) => batch({ ids, patch: { visibility: 'private' } });
    expect(statuses(await hide(copy))).toEqual([[copy, 'conflict']]);
    expect((await hide(copy, file)).counts.updated).toBe(2);
    expect((await batch({ ids: [file, copy], delete: true })).counts.deleted).toBe(2);
  });

  it.each([
    { ids: ['pier'] },
    { ids: ['pier'], delete: false },
    { ids: ['pier'], delete: true, patch: { title: 'a' } },
    { ids: ['pier'], patch: {} },
    { ids: ['pier'], patch: { aliases: [] } },
    { ids: [], delete: true },
    { ids: Array(1001).fill('pier'), delete: true },
  ])('refuses a request that is unclear or too large (%#)', async (body) => {
    expect((await service.api('POST', '/api/files/batch', body)).status).toBe(400);
    expect(await ids({ ids: 'pier' })).toEqual(['pier']);
  });
});

describe('CSV', () => {
  it('is given by every list, with a row for each item and no formula', async () => {
    writeFiles(service.inbox, { '=1+1.txt': 'sum' });
    const manifest = nativeManifest({ id: 'sum', path: '=1+1.txt', title: '@SUM(1)' });
    const options = { name: '=name', mode: 'in-place', aliasPrefix: '/sums/' };
    const ingest = await service.ingest(manifest, options);
    await service.ok('POST', '/api/tokens', { name: '+token', scope: 'read' });
    const audit = await service.ok('POST', '/api/audits?wait=true');
    const idOf = { ingests: ingest.id, collections: ingest.collectionId, audits: audit.id };

    const { paths } = JSON.parse(readFileSync('docs/openapi.json', 'utf8'));
    const lists = Object.keys(paths).filter(
      (path) =>
        path.startsWith('/api/') && JSON.stringify(paths[path].get ?? '').includes('"nextCursor":'),
    );
    expect(lists.length).toBeGreaterThan(10);
    for (const list of lists) {
      const path = list.replace('{id}', idOf[list.split('/')[2]]);
      const { headers, body } = await service.api('GET', `${path}?format=csv`);
      const { items } = await service.ok('GET', path);
      expect(headers.get('content-type'), list).toBe('text/csv; charset=utf-8');
      expect(body.split('\r\n'), list).toHaveLength(items.length + 2);
      expect(body, list).not.toMatch(/(^|,)"?[=+@]/m);
      const missing = await service.api('GET', `${list.replace('{id}', 'none')}?format=csv`);
      expect(missing.status, list).toBe(path === list ? 200 : 404);
    }
    expect(await service.ok('GET', '/api/aliases?format=csv')).toContain(",inbox,'=1+1.txt\r\n");
  });
});

describe('the command line', () => {
  const stowage = (...args) =>
    runCli(args, { env: { STOWAGE_URL: service.url, STOWAGE_TOKEN: TOKEN } });

  it('edits files, replaces bytes, adds and removes aliases, makes a link and finds it', async () => {
    await service.upload('old', { id: 'cli', name: 'cli.txt' });
    await patch('cli', { alt: 'An alt', aliases: ['https://old.example/kept', '/first'] });
    writeFiles(service.inbox, { 'new.txt': 'new' });
    const [edit, , , link] = await Promise.all([
      stowage('edit', 'cli', 'none', '--visibility', 'private', '--title', 'Œuvre', '--alt', ''),
      stowage('replace', 'cli', join(service.inbox, 'new.txt')),
      stowage('alias', 'cli', '/second'),
      stowage('link', 'cli', '--expires-in', '600'),
      stowage('alias', 'cli', '--remove', '/first'),
    ]);
    expect([edit.status, edit.stdout]).toEqual([1, 'cli\tupdated\nnone\tfailed\n']);
    expect(edit.stderr).toContain('file_not_found');
    expect(await service.ok('GET', '/api/files/cli')).toMatchObject({
      visibility: 'private',
      alt: null,
      aliases: [{ path: '/kept' }, { path: '/second' }],
    });
    expect(String(await service.bytes(link.stdout.trim()))).toBe('new');
    const listed = await stowage('ls', 'oeuvre', '--visibility', 'private', '--sort', '-size');
    expect(listed.stdout).toMatch(/^cli\t[^\n]+\n$/);
  });

  it('is told of an alias that was not there to remove, and then nothing changes', async () => {
    const removal = (...removeAliases) => service.api('PATCH', '/api/files/cli', { removeAliases });
    expect((await removal('/second', '/kept')).status).toBe(404);
    expect((await removal('old.example/kept')).body.aliases).toMatchObject([{ path: '/second' }]);
  });
});
