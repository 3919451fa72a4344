import { rmSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { beforeAll, describe, expect, it } from 'vitest';
import { Visitor } from '../../support/console-visitor.js';
import { nativeManifest, warningCodes, wordPressExport } from '../../support/manifests.js';
import { queryPostgres } from '../../support/postgres.js';
import { writeFiles } from '../../support/scratch.js';
import { eventually, runCli, startService, TOKEN } from '../../support/service.js';

let service, visitor;
beforeAll(async () => {
  service = await startService({ STOWAGE_FETCH_HOSTS: '127.0.0.1:9' });
  visitor = await Visitor.signedIn(service);
});

const ended = (path) =>
  eventually(async () => {
    const page = await visitor.get(path);
    return !page.html.includes('data-live') && page;
  });

async function dryRun(manifest, name = 'm.xml') {
  const { next } = await visitor.upload('imports', { [name]: manifest });
  return { path: next, ...(await ended(next)) };
}
const proceed = async (path, values) => ended((await visitor.post(path, values)).next);
const pageOf = ({ id }) => visitor.get(`imports/${id}`);
const text = async (path) => String(await service.bytes(path));
const isGreen = ({ html }) => html.includes('message good');

describe('a dry run', () => {
  it('is green only if nothing is wrong, and shows ids and old addresses', async () => {
    writeFiles(service.inbox, { 'good.txt': 'good' });
    const page = await dryRun(nativeManifest({ id: 'g1', path: 'good.txt', alias: '/old/g.txt' }));
    expect(isGreen(page)).toBe(true);
    expect(page.text).toMatch(/Id: g1.*Old address: \/old\/g\.txt/);

    const warned = await dryRun(nativeManifest({ path: 'good.txt', md5: 'short' }));
    expect(isGreen(warned)).toBe(false);
    expect((await visitor.get(`${warned.path}/delete`)).text).toMatch(
      /Discard this dry run\?.*It registered nothing/,
    );
    const list = await visitor.get((await visitor.post(`${warned.path}/delete`)).next);
    expect(list.text).toContain('The dry run is discarded');
  });

  it('says that the store is too small and that records were left out, as the command does', async () => {
    // A dry run downloads nothing.
    const huge = { path: 'http://127.0.0.1:9/huge.bin', size: 900 * 2 ** 40 };
    const manifest = nativeManifest(huge, { title: 'a' }, { title: 'b' });
    const warnings = /needs 900(\.0)? TiB, and the store has .* free.*2 of 3 records name no path/s;
    const page = await dryRun(manifest);
    expect([page.text, isGreen(page)]).toEqual([expect.stringMatching(warnings), false]);

    writeFiles(service.inbox, { 'huge.xml': manifest });
    const env = { STOWAGE_URL: service.url, STOWAGE_TOKEN: TOKEN };
    const run = await runCli(['ingest', join(service.inbox, 'huge.xml'), '--dry-run'], { env });
    expect(run).toMatchObject({ status: 1, stdout: expect.stringMatching(warnings) });
  });

  it.each([
    ['its own element', '@md5'],
    ['the element around it', '../@md5'],
  ])('counts what each field of a mapping matched in %s', async (_, md5) => {
    const xml = '<a><p href="good.txt" t="T"/><p href="good.txt"/></a>';
    const mapping = { entry: 'p', fields: { source: '@href', title: '@t', md5 } };
    const ingest = await service.ingest(xml, { dryRun: true, mapping: JSON.stringify(mapping) });
    expect(ingest.matches).toEqual({ records: 2, fields: { source: 2, title: 1, md5: 0 } });
    expect(ingest.warnings).toMatchObject([{ kind: 'mapping_field_unmatched', count: 1 }]);

    const page = await proceed((await dryRun(xml)).path, {
      'mapping-entry': 'p',
      'mapping-source': '@href',
      'mapping-md5': md5,
    });
    expect(isGreen(page)).toBe(false);
    expect(page.html).toMatch(/id="mapping-md5-hint">(<[^>]*>)*Matched 0 of 2/);
  });

  it('speaks in the labels of its form', async () => {
    const { path, text } = await dryRun(nativeManifest('ftp://old.example/a.txt'));
    expect(text).toContain('remove the prefix with “Prefixes to strip”');
    const refused = await visitor.post(path, { aliasPrefix: '/a?b' });
    expect(refused.error('aliasPrefix')).toContain('“Old address template”');
    expect(refused.text).toContain('Nothing was checked or started');

    const xml = '<a><p href="a.jpg"/><p href="b.jpg"/></a>';
    const values = { 'mapping-entry': 'q', 'mapping-source': '@href' };
    const empty = await proceed((await dryRun(xml)).path, values);
    expect(empty.text).toContain('Path or URL: @href');
    expect(empty.text).not.toContain('{"');
  });

  it('keeps edited options while its entries are browsed', async () => {
    const { path, html } = await dryRun(nativeManifest(Array(60).fill('absent.txt')));
    const next = /value="([^"]*cursor[^"]*)"/.exec(html)[1];
    const moved = await visitor.post(`${path}/draft`, { dir: 'elsewhere', next });
    expect(moved.next).toMatch(/cursor=50#entries$/);
    const page = await visitor.get(moved.next);
    expect(page.value('dir')).toBe('elsewhere');
    expect(page.text).toContain('have not been checked');
    expect((await visitor.post(`${path}/draft`, { next: '../api' })).next).toBe(path);
  });
});

describe('an ingest', () => {
  it('names its manifest and options, stays at one address, and can run again', async () => {
    writeFiles(service.inbox, { 'right/r.txt': 'r' });
    const { path } = await dryRun(nativeManifest({ id: 'r', path: 'r.txt' }), 'letters.xml');
    const wrong = { name: 'letters.xml', dir: 'wrong', visibility: 'private' };
    await proceed(path, { ...wrong, do: 'check' });
    await proceed(path, { ...wrong, do: 'start' });
    const used = /letters\.xml.*wrong.*All private/;
    expect((await visitor.get(path)).text).toMatch(used);
    expect((await visitor.get('imports')).text).toMatch(used);

    // As from a tab that was left open.
    const late = await proceed(path, { dir: 'right', do: 'start' });
    expect(late.text).toMatch(/had already started.*1 entry failed/);

    const { next } = await visitor.post(`${path}/again`);
    expect((await ended(next)).value('dir')).toBe('wrong');
    await proceed(next, { ...wrong, dir: 'right', do: 'start' });
    expect(await service.ok('GET', '/api/files/r')).toMatchObject({ visibility: 'private' });
    expect((await visitor.get(path)).text).toContain('1 entry failed');
  });

  it('takes a resized copy that has been put in place, and touches nothing else', async () => {
    writeFiles(service.inbox, { 'up/pier.jpg': 'full', 'up/late-1x1.jpg': 'stand-in' });
    const xml = wordPressExport(
      { url: 'https://old.example/u/pier.jpg', sizes: ['pier-1x1.jpg', 'pier-2x2.jpg'] },
      { url: 'https://old.example/u/late.jpg', sizes: ['late-1x1.jpg'] },
    );
    const place = { dir: 'up', stripPrefix: 'https://old.example/u/' };
    const ingest = await service.ingest(xml, { ...place, replace: true, visibility: 'public' });
    const retry = () => service.ok('POST', `/api/ingests/${ingest.id}/retry?wait=true`);
    const { fileId } = ingest.entries[0];

    rmSync(join(service.inbox, 'up/pier.jpg'));
    writeFiles(service.inbox, { 'up/pier-1x1.jpg': 'one', 'up/late.jpg': 'late' });
    expect(await retry()).toMatchObject({
      counts: { total: 2, created: 2, failed: 0, pending: 0 },
      warnings: [{ kind: 'rendition_missing', count: 1 }],
    });
    expect([await text('/u/pier-1x1.jpg'), await text('/u/pier-2x2.jpg')]).toEqual(['one', 'full']);
    expect((await pageOf(ingest)).html).toContain('/retry"');

    await service.ok('PATCH', `/api/files/${fileId}`, { visibility: 'private' });
    writeFiles(service.inbox, { 'up/pier-2x2.jpg': 'two' });
    expect(await retry()).toMatchObject({ warnings: [], bytes: { total: 16, done: 16 } });
    const entries = await service.all(`/api/ingests/${ingest.id}/entries`);
    expect(entries[0]).toMatchObject({ fileId, aliases: ['old.example/u/pier.jpg'] });
    expect(entries.flatMap(warningCodes)).toEqual([]);
    const files = await service.all('/api/files', { q: 'pier', renditions: true });
    expect(files.map(({ visibility }) => visibility)).toEqual(Array(3).fill('private'));
    expect((await pageOf(ingest)).html).not.toContain('/retry"');
  });

  it('names the file that has an old address', async () => {
    writeFiles(service.inbox, { 'first.txt': '1', 'second.txt': '2' });
    const xml = nativeManifest(['first.txt', 'second.txt'].map((path) => ({ path, alias: '/x' })));
    for (const dryRun of [true, false]) {
      const ingest = await service.ingest(xml, { dryRun });
      // It goes to the entry that is committed first, and a real run commits them as they finish.
      const owners = ingest.entries.filter(({ aliases }) => aliases.length > 0);
      expect(owners).toMatchObject([{ aliases: ['/x'], ...(dryRun && { source: 'first.txt' }) }]);
      const page = await pageOf(ingest);
      expect(page.text).toContain(`already belongs to the file "${owners[0].source}"`);
      expect(isGreen(page)).toBe(false);
    }
  });
});

it("an audit names an uploaded file, and its advice mends that file's bytes", async () => {
  const { id } = await service.upload('minutes', { name: 'minutes.txt' });
  rmSync(service.storedCopies('minutes')[0]);
  const audit = async () => ended((await visitor.post('audits')).next);
  expect((await audit()).text).toMatch(/minutes\.txt.*Replace the file's content/);
  await service.ok('PUT', `/api/files/${id}/content`, 'minutes');
  expect((await audit()).text).toContain('Every file is intact');
  expect(await service.all('/api/files', { q: 'minutes' })).toHaveLength(1);
});

describe('a cutover check', () => {
  const line = (path, status = 200) =>
    `192.0.2.1 - - [01/Jan/2024:00:00:00 +0000] "GET ${path} HTTP/1.1" ${status} 5\n`;
  const check = async (lines, fields) =>
    visitor.get((await visitor.upload('cutover', { 'a.log': lines.join('') }, fields)).next);

  it('lists every broken address, and keeps its patterns for the next log', async () => {
    const lines = Array.from({ length: 620 }, (_, n) => line(`/gone/${n}.jpg`));
    const first = await check(lines, { host: 'old.example', exclude: '/theme/* *.woff2' });
    expect(first.text).toMatch(/Leave out ?\/theme\/\* \*\.woff2/);
    expect([first.value('host'), first.value('exclude')]).toEqual([
      'old.example',
      '/theme/* *.woff2',
    ]);
    const second = await visitor.get(/href="([^"]*cursor[^"]*)"/.exec(first.html)[1]);
    expect(new Set((first.text + second.text).match(/\/gone\/\d+\.jpg/g)).size).toBe(620);
  });

  it('does not blame the format of a log that has only pages', async () => {
    const { text } = await check([line('/'), line('/about.html')]);
    expect(text).toContain('The log was read, but none of its 2 lines');
    expect(text).not.toContain('format');
  });

  it('is not green about media that the old server answered only with errors', async () => {
    const { id } = await service.upload('here');
    const lines = [line(`/media/${id}`), line(`/media/${id}`, 503), line('/busy.jpg', 503)];
    const page = await check(lines);
    expect([page.text, isGreen(page)]).toEqual([expect.stringContaining('/busy.jpg'), false]);
    expect(await service.ok('POST', '/api/cutover-checks', lines.join(''))).toMatchObject({
      lost: 0,
      errored: 1,
      topErrored: [{ path: '/busy.jpg', hits: 1 }],
    });
  });
});

it('forgets a dry run after a day, but not the ingest that one became', async () => {
  writeFiles(service.inbox, { 'day.txt': 'day' });
  const left = await dryRun(nativeManifest('day.txt'));
  const started = await dryRun(nativeManifest('day.txt'));
  await proceed(started.path, { do: 'start' });

  await service.stop();
  const sql = `UPDATE ingests SET finished_at = finished_at - ${25 * 60 * 60 * 1000}`;
  const url = service.env.STOWAGE_DATABASE_URL;
  if (url) await queryPostgres(url, sql);
  else new Sqlite(join(service.dataDir, 'stowage.sqlite')).exec(sql).close();
  await service.start();

  await eventually(async () => (await visitor.get(left.path)).status === 404);
  expect(isGreen(await ended((await visitor.post(`${started.path}/again`)).next))).toBe(true);
});
