import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdirSync, rmSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import {
  nativeManifest,
  outcomes,
  warningCodes,
  wordPressExport,
} from '../../support/manifests.js';
import { bytesRead, hasProc } from '../../support/process-facts.js';
import { scratchDirectory, writeFiles } from '../../support/scratch.js';
import { eventually, query, sha256, startService } from '../../support/service.js';
import { WHOLE_BATCHES } from '../../support/timings.js';

let service;
beforeAll(async () => (service = await startService(WHOLE_BATCHES)));

let folders = 0;
/** Writes files into a new folder of the root, and gives a way to ingest from there. */
function folderWith(files) {
  const dir = `folder-${++folders}`;
  const path = join(service.inbox, dir);
  mkdirSync(path);
  writeFiles(path, files);
  return { dir, path, ingest: (xml, options = {}) => service.ingest(xml, { dir, ...options }) };
}

const fileOf = (entry) => service.ok('GET', `/api/files/${entry.fileId}`);

describe('an ingest from a root', () => {
  it('registers each file with what the manifest declares, and serves it', async () => {
    const folder = folderWith({ 'a.txt': 'first', 'deep/b.bin': 'second!' });
    utimesSync(join(folder.path, 'deep/b.bin'), 1e9, 1e9);
    const ingest = await folder.ingest(
      nativeManifest(
        { path: 'a.txt', id: 'first.txt', title: 'A & B', modified: '2011-02-03T04:05:06Z' },
        { path: 'deep/b.bin', size: 7, sha256: sha256('second!'), type: 'audio/mpeg' },
      ),
    );
    expect(ingest).toMatchObject({
      status: 'completed',
      dialect: 'native',
      counts: { total: 2, created: 2, pending: 0, failed: 0 },
      bytes: { total: 12, done: 12 },
      error: null,
    });
    expect(ingest.entries.map(({ ordinal, line }) => [ordinal, line])).toEqual([
      [1, 2],
      [2, 3],
    ]);
    expect(await fileOf(ingest.entries[0])).toMatchObject({
      id: 'first.txt',
      title: 'A & B',
      source: 'a.txt',
      location: 'stored',
      modifiedAt: '2011-02-03T04:05:06.000Z',
    });
    expect(await fileOf(ingest.entries[1])).toMatchObject({
      name: 'b.bin',
      contentType: 'audio/mpeg',
      modifiedAt: new Date(1e12).toISOString(),
    });
    rmSync(folder.path, { recursive: true });
    expect(String(await service.bytes(ingest.entries[1].url))).toBe('second!');
  });

  it('fails bad entries one by one, and keeps none of their bytes', async () => {
    const folder = folderWith({ 'good.txt': 'good one', 'sub/wrong.txt': 'unwanted' });
    const outside = scratchDirectory();
    writeFiles(outside, { 'secret.txt': 'secret' });
    symlinkSync(outside, join(folder.path, 'link'));
    execFileSync('mkfifo', [join(folder.path, 'pipe')]);
    await service.ok('POST', '/api/sweeps');
    const before = service.storedPaths().length;

    const ingest = await folder.ingest(
      nativeManifest(
        'missing.txt',
        '../../token',
        join(outside, 'secret.txt'),
        'link/secret.txt',
        'sub',
        'pipe',
        { path: 'sub/wrong.txt', id: 'by-size', size: 3 },
        { path: 'sub/wrong.txt', id: 'by-md5', md5: createHash('md5').digest('hex') },
        { path: 'sub/wrong.txt', id: 'not an id' },
        'ftp://old.example/a.txt',
        'good.txt',
      ),
    );
    expect(outcomes(ingest)).toEqual([
      'source_not_found',
      'source_outside_root',
      'source_outside_root',
      'source_outside_root',
      'source_not_a_file',
      'source_not_a_file',
      'size_mismatch',
      'checksum_mismatch',
      'invalid_id',
      'invalid_source',
      'created',
    ]);
    expect(ingest).toMatchObject({ status: 'partial', bytes: { total: 8, done: 8 } });
    await service.ok('POST', '/api/sweeps');
    expect(service.storedPaths()).toHaveLength(before + 1);
  });

  it('answers 202 at once, and takes a gzipped manifest or a form', async () => {
    const { dir } = folderWith({ 'a.txt': 'a', 'b.txt': 'b' });
    const form = new FormData();
    form.append('manifest', new Blob([nativeManifest('b.txt')]), 'list.xml');
    for (const body of [gzipSync(nativeManifest('a.txt')), form]) {
      const { status, headers } = await service.api('POST', `/api/ingests?dir=${dir}`, body);
      expect(status).toBe(202);
      const ingest = await eventually(async () => {
        const now = await service.ok('GET', headers.get('location'));
        return now.finishedAt && now;
      });
      expect(ingest.counts.created).toBe(1);
    }
  });

  it('registers the entries before the damage, and answers 422', async () => {
    const { dir } = folderWith({ 'a.txt': 'before the damage' });
    const damaged = '<manifest>\n<file path="a.txt" id="survivor" title="x\x02"/>\n<file pa';
    const { status, body } = await service.api(
      'POST',
      `/api/ingests?wait=true&dir=${dir}`,
      damaged,
    );
    expect(status).toBe(422);
    expect(body.ingest).toMatchObject({
      status: 'failed',
      counts: { created: 1 },
      error: { code: 'manifest_damaged', line: 3 },
      repairs: [{ count: 1, firstLine: 2 }],
    });
    expect(String(await service.bytes('/media/survivor'))).toBe('before the damage');
  });

  it('reads another format through the mapping that it suggests', async () => {
    const folder = folderWith({ 'a.jpg': 'a', 'b.jpg': 'b' });
    const xml = '<assets><asset><src>a.jpg</src></asset><asset><src>b.jpg</src></asset></assets>';
    const { error } = await folder.ingest(xml);
    const mapped = await folder.ingest(xml, { mapping: JSON.stringify(error.suggestedMapping) });
    expect(mapped).toMatchObject({ dialect: 'custom', counts: { created: 2 } });
  });

  it('gives a repeated source one file, and a repeated id to its first entry', async () => {
    const fillers = Array.from({ length: 450 }, (_, n) => `filler/${n}.txt`);
    const folder = folderWith({
      'a b.txt': 'a',
      'c.txt': 'c',
      'd.txt': 'd',
      ...Object.fromEntries(fillers.map((path) => [path, path])),
    });
    const xml = nativeManifest(
      [{ path: 'a b.txt', title: 'First' }, 'a%20b.txt', { path: 'c.txt', id: 'twice' }],
      fillers,
      [
        { path: './a b.txt', title: 'Second' },
        { path: 'd.txt', id: 'twice' },
      ],
    );
    const first = await folder.ingest(xml, { replace: true });
    const ends = (list) => [...list.slice(0, 3), ...list.slice(-2)];
    expect(ends(outcomes(first))).toEqual([
      'created',
      'unchanged',
      'created',
      'unchanged',
      'id_conflict',
    ]);
    expect(new Set([0, 1, 453].map((at) => first.entries[at].fileId)).size).toBe(1);
    expect((await fileOf(first.entries[0])).title).toBe('First');
    const again = await folder.ingest(xml, { replace: true });
    expect(again.counts).toMatchObject({ unchanged: 454, failed: 1 });
  });

  it.each([false, true])('copes with one source on every page (dryRun=%s)', async (dryRun) => {
    const folder = folderWith({ 'logo.txt': 'logo' });
    const { counts } = await folder.ingest(nativeManifest(Array(4000).fill('logo.txt')), {
      dryRun,
    });
    expect(counts).toMatchObject({ created: 1, unchanged: 3999 });
  });

  it('shortens endless titles, refuses endless sources, and says so', async () => {
    const endless = '😀'.repeat(200_000);
    const ingest = await folderWith({ 'a.txt': 'a' }).ingest(
      nativeManifest({ path: 'a.txt', title: `x${endless}`, alt: endless }, `data:${endless}`),
    );
    expect(outcomes(ingest)).toEqual(['created', 'invalid_source']);
    expect(ingest.warnings).toEqual([{ kind: 'value_shortened', count: 3, firstLine: 2 }]);
    expect(JSON.stringify(ingest.entries).length).toBeLessThan(265_000);
    const { id, title, alt } = await fileOf(ingest.entries[0]);
    expect(title).toBe(`x${'😀'.repeat(124_999)}`);
    await service.ok('PATCH', `/api/files/${id}`, { title, alt });
  });

  it('takes no more resized copies than a picture could have', async () => {
    const sizes = Array.from({ length: 1000 }, (_, n) => `a-${n}.jpg`);
    const { entries } = await folderWith({ 'a.jpg': 'a' }).ingest(
      wordPressExport({ url: 'a.jpg', sizes: ['x'.repeat(256), ...sizes] }),
    );
    const [first, ...others] = entries[0].warnings;
    expect(first).toMatchObject({ code: 'renditions_left_out' });
    expect(first.detail).toMatch(/^801 /);
    expect(others).toHaveLength(200);
  });

  it('retries only what failed, and sees files that have arrived since', async () => {
    const folder = folderWith({ 'here.txt': 'here' });
    const { id } = await folder.ingest(nativeManifest('here.txt', { path: 'late.txt', size: 4 }));
    writeFiles(folder.path, { 'LATE.txt': 'late' });
    expect(await service.ok('POST', `/api/ingests/${id}/retry?wait=true`)).toMatchObject({
      status: 'completed',
      counts: { total: 2, created: 2, failed: 0 },
      bytes: { total: 8, done: 8 },
    });
  });

  it('keeps its totals when declared sizes are absurd', async () => {
    const absurd = Array(1100).fill({ path: 'a.txt', size: Number.MAX_SAFE_INTEGER });
    const { id } = await folderWith({ 'a.txt': 'abc' }).ingest(nativeManifest('a.txt', absurd));
    const { bytes } = await service.ok('POST', `/api/ingests/${id}/retry?wait=true`);
    expect(bytes).toEqual({ total: 3, done: 3 });
  });

  it('lists entries by status, and as CSV that a spreadsheet will not run', async () => {
    const folder = folderWith({ 'ok.txt': 'ok' });
    const { id } = await folder.ingest(nativeManifest('ok.txt', '=SUM(1,2)', '@a;b'));
    const failed = await service.all(`/api/ingests/${id}/entries`, { status: 'failed', limit: 1 });
    expect(failed.map(({ ordinal }) => ordinal)).toEqual([2, 3]);
    const lines = (await service.ok('GET', `/api/ingests/${id}/entries?format=csv`)).split('\r\n');
    expect(lines[0]).toBe(
      'ordinal,line,source,status,fileId,url,error,warnings,root,path,collections,collectionIds',
    );
    expect(lines[2]).toMatch(/^2,3,"'=SUM\(1,2\)",failed,,,/);
    expect(lines[3]).toMatch(/^3,4,"'@a;b",failed,,,/);
  });

  it('leaves the files when its record is deleted', async () => {
    const { id, entries } = await folderWith({ 'a.txt': 'stays' }).ingest(nativeManifest('a.txt'));
    expect((await service.api('DELETE', `/api/ingests/${id}`)).status).toBe(204);
    expect((await service.api('GET', `/api/ingests/${id}`)).status).toBe(404);
    expect(String(await service.bytes(entries[0].url))).toBe('stays');
  });

  it.each([
    [{ root: 'elsewhere' }, 'inbox'],
    [{ dir: '../..' }, 'outside'],
    [{ mode: 'move' }, 'mode'],
    [{ dryrun: true }, 'dryrun'],
    [{ aliasTemplate: '/f?id={number}' }, '{id}'],
    [{ baseUrl: 'file:///etc' }, 'http'],
    [{ mapping: '{' }, 'JSON'],
  ])('refuses the option %j', async (options, cause) => {
    const { status, body } = await service.api('POST', `/api/ingests${query(options)}`, '<a/>');
    expect(status).toBe(400);
    expect(body.detail).toContain(cause);
  });
});

describe('running a manifest again', () => {
  it.runIf(hasProc)('reads back a blob once, however many files share it', async () => {
    const content = Buffer.alloc(4 * 1024 * 1024, 'shared');
    const paths = Array.from({ length: 8 }, (_, n) => `${n}.bin`);
    const folder = folderWith(Object.fromEntries(paths.map((path) => [path, content])));
    await folder.ingest(nativeManifest(paths));
    const before = bytesRead(service.pid);
    expect((await folder.ingest(nativeManifest(paths))).counts.unchanged).toBe(8);
    expect(Math.floor((bytesRead(service.pid) - before) / content.length)).toBe(1);
  });

  it('creates nothing twice, follows the manifest, and keeps what was edited', async () => {
    const folder = folderWith({ 'a.txt': 'a', 'b.txt': 'b', 'c.txt': 'c' });
    const titled = (title) =>
      nativeManifest(['a.txt', 'b.txt', 'c.txt'].map((path) => ({ path, title })));
    const { entries } = await folder.ingest(titled('Old'), { aliasPrefix: '/again' });
    await service.ok('PATCH', `/api/files/${entries[1].fileId}`, { title: 'Mine', aliases: [] });
    await service.ok('PUT', `/api/files/${entries[2].fileId}/content`, 'my bytes');
    const same = await folder.ingest(titled('Old'), { aliasPrefix: '/again' });
    expect(same.counts).toMatchObject({ created: 0, unchanged: 3 });

    writeFiles(folder.path, { 'c.txt': 'c' });
    const changed = await folder.ingest(titled('New'), { aliasPrefix: '/again' });
    expect(outcomes(changed)).toEqual(['updated', 'unchanged', 'updated']);
    expect(await fileOf(entries[1])).toMatchObject({ title: 'Mine', aliases: [] });
    expect(String(await service.bytes(entries[2].url))).toBe('my bytes');
  });

  it('keeps the type of bytes that were replaced here, until the source’s come back', async () => {
    const folder = folderWith({ track: 'an MP3' });
    const xml = nativeManifest({ path: 'track', type: 'audio/mpeg' });
    const [entry] = (await folder.ingest(xml)).entries;
    const ogg = { 'content-type': 'audio/ogg' };
    await service.ok('PUT', `/api/files/${entry.fileId}/content`, 'an Ogg', ogg);
    expect(outcomes(await folder.ingest(xml))).toEqual(['unchanged']);
    expect((await fileOf(entry)).contentType).toBe('audio/ogg');
    await folder.ingest(xml, { replace: true });
    expect((await fileOf(entry)).contentType).toBe('audio/mpeg');
  });

  it('changes bytes only when told to, or when a checksum vouches for them', async () => {
    const folder = folderWith({ 'a.txt': 'one' });
    const [{ url }] = (await folder.ingest(nativeManifest('a.txt'))).entries;
    writeFiles(folder.path, { 'a.txt': 'two' });
    expect(outcomes(await folder.ingest(nativeManifest('a.txt')))).toEqual(['source_changed']);
    expect(String(await service.bytes(url))).toBe('one');
    const vouching = nativeManifest({ path: 'a.txt', sha256: sha256('two') });
    expect(outcomes(await folder.ingest(vouching))).toEqual(['updated']);
    writeFiles(folder.path, { 'a.txt': 'six' });
    const replaced = await folder.ingest(nativeManifest('a.txt'), { replace: true });
    expect(outcomes(replaced)).toEqual(['updated']);
    expect(String(await service.bytes(url))).toBe('six');
  });

  it('lets two ids swap their sources in one commit', async () => {
    const folder = folderWith({ 'a.txt': 'swap a', 'b.txt': 'swap b' });
    const pair = (left, right) =>
      nativeManifest({ id: 'left', path: left }, { id: 'right', path: right });
    await folder.ingest(pair('a.txt', 'b.txt'));
    expect(outcomes(await folder.ingest(pair('b.txt', 'a.txt')))).toEqual([
      'id_conflict',
      'id_conflict',
    ]);
    await folder.ingest(pair('b.txt', 'a.txt'), { replace: true });
    await service.ok('POST', '/api/sweeps');
    expect(String(await service.bytes('/media/left'))).toBe('swap b');
    expect(String(await service.bytes('/media/right'))).toBe('swap a');
  });

  it('brings a deleted file back only with replace, under its old id', async () => {
    const folder = folderWith({ 'a.txt': 'deleted' });
    const [{ fileId }] = (await folder.ingest(nativeManifest('a.txt'))).entries;
    await service.ok('DELETE', `/api/files/${fileId}`);
    const again = await folder.ingest(nativeManifest('a.txt'));
    expect(again).toMatchObject({ status: 'completed', counts: { skipped: 1 } });
    expect(warningCodes(again.entries[0])).toEqual(['file_deleted']);
    const back = await folder.ingest(nativeManifest('a.txt'), { replace: true });
    expect(back.entries).toMatchObject([{ status: 'created', fileId }]);
  });

  it('keeps the id when the mode changes, and holds no second copy in place', async () => {
    const folder = folderWith({ 'a.txt': 'moves between modes' });
    const [{ fileId, url }] = (await folder.ingest(nativeManifest('a.txt'))).entries;
    await service.ok('POST', '/api/sweeps');
    const withCopy = service.storedPaths().length;
    for (const [mode, location, stored] of [
      ['in-place', 'in-place', withCopy - 1],
      ['copy', 'stored', withCopy],
    ]) {
      const { entries } = await folder.ingest(nativeManifest('a.txt'), { mode });
      expect(entries).toMatchObject([{ status: 'updated', fileId }]);
      expect((await fileOf(entries[0])).location).toBe(location);
      await service.ok('POST', '/api/sweeps');
      expect(service.storedPaths()).toHaveLength(stored);
      expect(String(await service.bytes(url))).toBe('moves between modes');
    }
  });

  it('applies visibility to matched files only when it is given', async () => {
    const folder = folderWith({ 'a.txt': 'a' });
    const [entry] = (await folder.ingest(nativeManifest('a.txt'), { visibility: 'private' }))
      .entries;
    await folder.ingest(nativeManifest('a.txt'));
    expect((await fileOf(entry)).visibility).toBe('private');
    await folder.ingest(nativeManifest('a.txt'), { visibility: 'public' });
    expect((await fileOf(entry)).visibility).toBe('public');
  });

  it('creates each file once when two ingests of it run together', async () => {
    const paths = Array.from({ length: 300 }, (_, n) => `${n}.txt`);
    const folder = folderWith(Object.fromEntries(paths.map((path) => [path, `race ${path}`])));
    const both = await Promise.all([1, 2].map(() => folder.ingest(nativeManifest(paths))));
    expect(both[0].counts.created + both[1].counts.created).toBe(300);
    expect(both[0].entries.map(({ fileId }) => fileId)).toEqual(
      both[1].entries.map(({ fileId }) => fileId),
    );
  });
});

describe('a dry run', () => {
  it.each([{ replace: true }, { replace: true, mode: 'in-place' }])(
    'judges a repeat by what its first entry would do under %j',
    async (options) => {
      const folder = folderWith({ 'a.txt': 'one' });
      const xml = nativeManifest('a.txt', 'a.txt');
      await folder.ingest(xml);
      writeFiles(folder.path, { 'a.txt': 'three' });
      const dry = await folder.ingest(xml, { ...options, dryRun: true });
      expect(outcomes(dry)).toEqual(['updated', 'unchanged']);
      const real = await folder.ingest(xml, options);
      // Read again, since an entry also shows where its file is now.
      expect(await service.all(`/api/ingests/${dry.id}/entries`)).toEqual(real.entries);
    },
  );

  it('foretells the outcomes and the space needed, and registers nothing', async () => {
    const folder = folderWith({ 'old.txt': 'old', 'grown.txt': 'small', 'new.txt': '12345' });
    await folder.ingest(nativeManifest('old.txt', 'grown.txt'));
    writeFiles(folder.path, { 'grown.txt': 'much larger' });
    const xml = nativeManifest(
      'old.txt',
      'grown.txt',
      { path: 'new.txt', id: 'foretold' },
      { path: 'old.txt', id: 'foretold' },
      { path: 'new.txt', id: 'foretold' },
      { path: 'new.txt', id: 'wrong-size', size: 1 },
      'missing.txt',
      'https://old.example/a.jpg',
    );
    const before = await eventually(async () => {
      const files = await service.all('/api/files');
      return files.every(({ playback }) => playback?.status !== 'waiting') && files;
    });
    const dry = await folder.ingest(xml, { dryRun: true });
    expect(await service.all('/api/files')).toEqual(before);
    expect(dry.space).toMatchObject({ needed: 5, unknownSizes: 0 });
    expect(outcomes(dry)).toEqual([
      'unchanged',
      'source_changed',
      'created',
      'id_conflict',
      'unchanged',
      'size_mismatch',
      'source_not_found',
      'host_not_allowed',
    ]);
    expect(outcomes(await folder.ingest(xml))).toEqual(outcomes(dry));
  });
});
