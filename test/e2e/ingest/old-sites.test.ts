import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import {
  nativeManifest,
  outcomes,
  warningCodes,
  wordPressExport,
} from '../../support/manifests.js';
import { startOldServer } from '../../support/old-server.js';
import { writeFiles } from '../../support/scratch.js';
import { eventually, startService } from '../../support/service.js';
import { WHOLE_BATCHES } from '../../support/timings.js';

let service;
let old;
beforeAll(async () => {
  old = await startOldServer();
  service = await startService({ STOWAGE_FETCH_HOSTS: old.host });
});

const text = async (path) => String(await service.bytes(path));
const fileOf = (entry) => service.ok('GET', `/api/files/${entry.fileId}`);
const statusesOf = (target) =>
  old.requests.filter((request) => request.target === target).map(({ status }) => status);

describe('an ingest from an old server', () => {
  it('downloads each file, keeps its address, and asks conditionally the next time', async () => {
    old.files['/caf%C3%A9/a.txt'] = 'by path';
    old.files['/file?file_id=1'] = (_, response) =>
      response
        .writeHead(200, { 'Content-Disposition': 'attachment; filename="talk.mp3"' })
        .end('by query');
    const xml = nativeManifest(
      `${old.url}/café/a.txt`,
      `${old.url}/file?file_id=1`,
      `${old.url}/gone.txt`,
    );
    const ingest = await service.ingest(xml);
    expect(outcomes(ingest)).toEqual(['created', 'created', 'download_failed']);
    expect(ingest.entries[2].error.httpStatus).toBe(404);
    expect(await fileOf(ingest.entries[0])).toMatchObject({
      aliases: [{ host: old.host, path: '/caf%C3%A9/a.txt' }],
      modifiedAt: '2010-06-01T12:00:00.000Z',
    });
    expect(await fileOf(ingest.entries[1])).toMatchObject({
      name: 'talk.mp3',
      contentType: 'audio/mpeg',
    });
    expect(await text('/café/a.txt')).toBe('by path');
    expect(await text('/file?utm=x&file_id=1')).toBe('by query');

    expect((await service.ingest(xml)).counts.unchanged).toBe(2);
    expect(statusesOf('/caf%C3%A9/a.txt')).toEqual([200, 304]);
  });

  it('names the host to allow', async () => {
    const [{ error }] = (await service.ingest(nativeManifest('http://127.0.0.1:9/a.jpg'))).entries;
    expect(error.code).toBe('host_not_allowed');
    expect(error.detail).toMatch(
      /127\.0\.0\.1:9.*STOWAGE_FETCH_HOSTS|STOWAGE_FETCH_HOSTS.*127\.0\.0\.1:9/,
    );
  });

  it("only warns of a feed's wrong size", async () => {
    old.files['/episode.mp3'] = 'longer than one byte';
    const feed = `<rss><channel><item><enclosure url="${old.url}/episode.mp3" length="1"/></item></channel></rss>`;
    const ingest = await service.ingest(feed);
    expect(ingest).toMatchObject({
      status: 'completed',
      warnings: [{ kind: 'size_mismatch', count: 1 }],
    });
    expect(warningCodes(ingest.entries[0])).toEqual(['size_mismatch']);
  });

  it('resolves relative sources against baseUrl, reading archive names literally', async () => {
    old.files['/download/item/take%20%231%3F.txt'] = 'literal';
    old.files['/wp-content/a.txt'] = 'from the top';
    const options = { baseUrl: `${old.url}/download/item/` };
    await service.ingest('<files><file name="take #1?.txt" source="original"/></files>', options);
    await service.ingest(nativeManifest('/wp-content/a.txt'), options);
    expect(await text('/download/item/take%20%231%3F.txt')).toBe('literal');
    expect(await text('/wp-content/a.txt')).toBe('from the top');
  });

  it('knows a file by its URL, whether it was copied or downloaded', async () => {
    old.files['/uploads/2010/my%20photo.txt'] = 'either way';
    writeFiles(join(service.inbox, 'copied'), { '2010/my photo.txt': 'either way' });
    const xml = nativeManifest(`${old.url}/uploads/2010/my%20photo.txt`);
    const copied = await service.ingest(xml, { dir: 'copied', stripPrefix: `${old.url}/uploads/` });
    expect(statusesOf('/uploads/2010/my%20photo.txt')).toEqual([]);
    expect(await text('/uploads/2010/my photo.txt')).toBe('either way');
    const downloaded = await service.ingest(xml);
    expect(downloaded.entries).toMatchObject([
      { status: 'unchanged', fileId: copied.entries[0].fileId },
    ]);
  });

  it('stops at cancel, and finishes at retry', async () => {
    let isAsked = false;
    old.files['/quick.txt'] = 'quick';
    old.files['/slow.txt'] = (_, response) => {
      isAsked = response.writeHead(200, { 'Content-Length': 100 }).write('part');
    };
    const xml = nativeManifest(`${old.url}/quick.txt`, `${old.url}/slow.txt`);
    const path = `/api/ingests/${(await service.ok('POST', '/api/ingests', xml)).id}`;
    await eventually(async () => isAsked && (await service.ok('GET', path)).counts.created === 1);
    expect((await service.api('POST', `${path}/retry`)).status).toBe(409);
    expect(await service.ok('POST', `${path}/cancel`)).toMatchObject({
      status: 'cancelled',
      counts: { created: 1, pending: 1 },
    });
    old.files['/slow.txt'] = 'whole';
    expect((await service.ok('POST', `${path}/retry?wait=true`)).counts.created).toBe(2);
    expect(await text('/slow.txt')).toBe('whole');
  });
});

describe('aliases from options', () => {
  it('come from aliasPrefix, aliasTemplate and the entry', async () => {
    writeFiles(service.inbox, { 'Disk/50% #1.txt': 'awkward' });
    const xml = nativeManifest({ path: 'd:\\media\\Disk\\50% #1.txt', id: '17', alias: '/short' });
    await service.ingest(xml, {
      stripPrefix: 'D:\\Media\\',
      aliasPrefix: '/media/old/',
      aliasTemplate: '/get?id={id}',
    });
    for (const path of ['/media/old/Disk/50%25%20%231.txt', '/get?id=17', '/short']) {
      expect(await text(path)).toBe('awkward');
    }
  });

  it('are reported when taken, hidden or incomplete, and the file is still registered', async () => {
    const own = await startService(WHOLE_BATCHES);
    writeFiles(own.inbox, { 'one.txt': 'one', 'two.txt': 'two', 'three.txt': 'three' });
    const xml = nativeManifest(
      { path: 'one.txt', id: 'one', alias: '/contested' },
      { path: 'two.txt', id: 'two', alias: '/contested' },
      { path: 'three.txt', alias: '/api/files' },
    );
    const { entries, counts } = await own.ingest(xml, { aliasTemplate: '/n/{id}' });
    expect(counts.created).toBe(3);
    expect(entries.map(warningCodes)).toEqual([
      [],
      ['alias_taken'],
      ['invalid_alias', 'alias_hidden'],
    ]);
    expect(String(await own.bytes('/contested'))).toBe('one');
  });

  it('clash in a dry run as they then do, however far apart their entries are', async () => {
    writeFiles(service.inbox, { 'far/a.txt': 'far a', 'far/b.txt': 'far b', 'far/é.txt': 'far é' });
    const xml = nativeManifest(
      { path: 'far/a.txt', alias: '/far?x=1&y=2' },
      { path: 'far/é.txt', alias: '/one-file' },
      Array.from({ length: 200 }, (_, n) => `far/absent-${n}`),
      { path: 'far/b.txt', alias: '/far?y=2&x=1' },
      { path: 'far/%C3%A9.txt', alias: '/one-file' },
    );
    for (const dryRun of [true, false]) {
      const { id, entries, warnings } = await service.ingest(xml, { dryRun });
      expect(warnings).toMatchObject([{ kind: 'alias_taken', count: 1 }]);
      // Batches run side by side, so either entry may be the second.
      const [loser] = entries.filter((entry) => entry.warnings.length > 0);
      const winner = loser.source === 'far/a.txt' ? 'b.txt' : 'a.txt';
      expect(loser).toMatchObject({
        aliases: [],
        warnings: [{ detail: expect.stringContaining(`belongs to the file "${winner}"`) }],
      });
      await service.ok('DELETE', `/api/ingests/${id}`);
    }
  });
});

describe("WordPress's resized copies", () => {
  it('keep their addresses, and share the visibility and deletion of their picture', async () => {
    Object.assign(old.files, { '/wp/dune.jpg': 'full', '/wp/dune-300x200.jpg': 'medium' });
    const xml = wordPressExport({
      url: `${old.url}/wp/dune.jpg`,
      sizes: ['dune-300x200.jpg', 'dune-150x150.jpg'],
    });
    const { entries, counts } = await service.ingest(xml);
    const [{ fileId }] = entries;
    expect(counts).toMatchObject({ total: 1, created: 1 });
    expect(warningCodes(entries[0])).toEqual(['rendition_missing']);
    expect(await text('/wp/dune-300x200.jpg')).toBe('medium');
    expect(await text('/wp/dune-150x150.jpg')).toBe('full');
    expect(await service.all('/api/files', { q: 'dune' })).toMatchObject([{ id: fileId }]);
    const all = await service.all('/api/files', { q: 'dune', renditions: true });
    expect(all.map(({ renditionOf }) => renditionOf)).toEqual([fileId, null]);
    expect(outcomes(await service.ingest(xml))).toEqual(['unchanged']);

    old.files['/wp/dune-150x150.jpg'] = 'small';
    expect(outcomes(await service.ingest(xml))).toEqual(['updated']);
    expect(await text('/wp/dune-150x150.jpg')).toBe('small');

    await service.ok('PATCH', `/api/files/${fileId}`, { visibility: 'private' });
    expect((await service.fetch('/wp/dune-300x200.jpg')).status).toBe(404);
    await service.ok('DELETE', `/api/files/${fileId}`);
    expect(await service.all('/api/files', { q: 'dune', renditions: true })).toEqual([]);
    expect(outcomes(await service.ingest(xml))).toEqual(['skipped']);
  });

  it('are found in a copied uploads folder, in place too', async () => {
    writeFiles(service.inbox, { 'up/2012/été.jpg': 'full', 'up/2012/été-1x1.jpg': 'tiny' });
    const xml = wordPressExport({
      url: 'https://old.example/u/2012/été.jpg',
      sizes: ['été-1x1.jpg'],
    });
    const options = { dir: 'up', stripPrefix: 'https://old.example/u/', mode: 'in-place' };
    expect(outcomes(await service.ingest(xml, options))).toEqual(['created']);
    expect(await text('/u/2012/été-1x1.jpg')).toBe('tiny');
    expect(outcomes(await service.ingest(xml, options))).toEqual(['unchanged']);
  });
});
