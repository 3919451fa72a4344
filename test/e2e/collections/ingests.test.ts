import { renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { bookFiles, metsBook } from '../../support/books.js';
import { nativeManifest } from '../../support/manifests.js';
import { startOldServer } from '../../support/old-server.js';
import { writeFiles } from '../../support/scratch.js';
import { eventually, startService } from '../../support/service.js';

let service, old;
beforeAll(async () => {
  old = await startOldServer();
  service = await startService({ STOWAGE_FETCH_HOSTS: old.host });
});

const write = (dir, ...paths) =>
  writeFiles(
    service.inbox,
    Object.fromEntries(paths.map((path) => [`${dir}/${path}`, dir + path])),
  );

function ingestBook(dir, pages, options = {}) {
  writeFiles(service.inbox, bookFiles(dir, pages));
  return service.ingest(metsBook(`Book ${dir}`, pages), { dir, ...options });
}

const pathTo = ({ collectionId }) => `/api/collections/${collectionId}`;
const labelsOf = async (ingest) =>
  (await service.all(`${pathTo(ingest)}/parts`)).map(({ label }) => label);
const indexOf = async ({ collectionId }) =>
  JSON.parse(await service.bytes(`/collections/${collectionId}/index.json`));
const pathsOf = async (ingest) =>
  (await indexOf(ingest)).items.map(({ files }) => files.map(({ path }) => path).join());
const kindsOf = ({ warnings }) => warnings.map(({ kind }) => kind);

describe('an ingest makes a collection', () => {
  test('of a METS item, with its title, page order, labels and roles', async () => {
    const dry = await ingestBook('a', [2, 10, 1], { dryRun: true });
    expect([dry.collectionId, await service.all('/api/collections')]).toEqual([null, []]);

    const ingest = await ingestBook('a', [2, 10, 1], { mode: 'in-place' });
    expect(await service.all(`/api/ingests/${ingest.id}/collections`)).toMatchObject([
      { id: ingest.collectionId, title: 'Book a', description: 'About Book a.', partCount: 3 },
    ]);
    expect(await service.ok('GET', pathTo(ingest))).toMatchObject({ root: 'inbox', dir: 'a' });
    expect(await labelsOf(ingest)).toEqual(['p. 2', 'p. 10', 'p. 1']);
    expect((await indexOf(ingest)).items[1].files).toMatchObject([
      { role: 'MASTER', path: 'master/10.tif' },
      { role: 'ocr', path: 'text/10.txt' },
    ]);
    await service.ok('DELETE', `/api/ingests/${ingest.id}`);
    const text = await service.bytes(`/collections/${ingest.collectionId}/files/text/10.txt`);
    expect(String(text)).toBe('a text/10.txt');
  });

  test("in the entries' order if the map names none of them, each at the location that was found", async () => {
    writeFiles(service.inbox, bookFiles('dangling', [1]));
    const mets = metsBook('Dangling', [1])
      .replaceAll('FILEID="', 'FILEID="x')
      .replace('<FLocat', '<FLocat xlink:href="gone/1.tif"/><FLocat');
    const ingest = await service.ingest(mets, { dir: 'dangling' });
    expect(await pathsOf(ingest)).toEqual(['master/1.tif', 'text/1.txt']);
  });

  test('of a list in its own order, and of a folder in the order of its names', async () => {
    write('scans', 'p10.txt', 'P9.txt', 'p 100%.txt', 'back/1.txt');
    const paths = ['p10.txt', 'back\\1.txt', 'p%20100%25.txt', 'p10.txt'];
    const list = await service.ingest(nativeManifest(paths), { dir: 'scans' });
    expect(await pathsOf(list)).toEqual(['p10.txt', 'back/1.txt', 'p 100%.txt']);
    const folder = await service.ingest('', { dir: 'scans', unlisted: '.' });
    expect(await pathsOf(folder)).toEqual(['back/1.txt', 'p 100%.txt', 'P9.txt', 'p10.txt']);
    expect((await indexOf(folder)).title).toBe('scans');
  });

  test('with one part for a stream, whatever its pieces are called', async () => {
    write('stream', 'a/0.aac', 'a/key', 'a/init.mp4', 'dash.m4s', 'song.mp3');
    writeFiles(service.inbox, {
      'stream/talk.m3u8': '#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\na/low.m3u8\n',
      'stream/a/low.m3u8':
        '#EXTM3U\n#EXT-X-KEY:METHOD=AES-128,URI="key"\n#EXT-X-MAP:URI="init.mp4"\n#EXTINF:4,\n0.aac\n',
      'stream/songs.m3u': '#EXTM3U\nsong.mp3\n',
    });
    const ingest = await service.ingest('', { dir: 'stream', unlisted: '.' });
    expect(await pathsOf(ingest)).toEqual(['song.mp3', 'songs.m3u', 'talk.m3u8']);
    expect(await service.ok('GET', pathTo(ingest))).toMatchObject({ partCount: 3, fileCount: 8 });
  });

  test('unless it is told not to', async () => {
    const ingest = await ingestBook('loose', [1], { collection: false });
    expect(ingest).toMatchObject({ status: 'completed', collectionId: null });
  });

  test("of a feed's episodes on all its pages, apart from the members' feed", async () => {
    const page = (episodes, next = '') => {
      const items = episodes.map((n) => {
        old.files[`/pod/audio/${n}.mp3`] = `sound ${n}`;
        return `<item><title>Episode ${n}</title><enclosure url="${old.url}/pod/audio/${n}.mp3"/></item>`;
      });
      const link = next && `<atom:link rel="next" href="${old.url}${next}"/>`;
      return `<rss xmlns:atom="http://www.w3.org/2005/Atom"><channel><title>Pod</title>${link}${items.join('')}</channel></rss>`;
    };
    const run = (target) => service.ingest('', { url: old.url + target, linked: true });
    old.files['/pod/feed.xml'] = page([3, 2], '/pod/older.xml');
    old.files['/pod/older.xml'] = page([2, 1]);
    old.files['/pod/feed.xml?token=secret'] = page([4, 3, 2, 1]);
    const first = await run('/pod/feed.xml');
    expect((await run('/pod/feed.xml?token=secret')).collectionId).not.toBe(first.collectionId);
    expect(await labelsOf(first)).toEqual(['Episode 3', 'Episode 2', 'Episode 1']);

    old.files['/pod/feed.xml'] = page([9]);
    expect((await run('/pod/feed.xml')).collectionId).toBe(first.collectionId);
    expect(await pathsOf(first)).toEqual(['audio/9.mp3']);
  });

  test('named after its bag if the manifest has no title', async () => {
    write('diary/data', '1.txt');
    const ingest = await service.ingest(nativeManifest('1.txt'), {
      dir: 'diary/data',
      name: 'mets.xml',
    });
    expect((await indexOf(ingest)).title).toBe('diary');
  });

  test('whose pages of parts end early if the titles are very long', async () => {
    const paths = Array.from({ length: 20 }, (_, n) => `${n}.txt`);
    write('long', ...paths);
    const entries = paths.map((path) => ({ path, title: 'é'.repeat(250_000) }));
    const ingest = await service.ingest(nativeManifest(entries), { dir: 'long' });
    expect((await indexOf(ingest)).items.length).toBeLessThan(paths.length);
    const parts = await service.all(`${pathTo(ingest)}/parts`);
    expect(parts.map(({ order }) => order)).toEqual(paths.map((_, n) => n + 1));
  });

  test('of each record of an OAI-PMH response', async () => {
    const response = (...names) => {
      const records = names.map((name) => {
        writeFiles(service.inbox, bookFiles('oai', [name]));
        return `<record><header><identifier>oai:x:${name}</identifier></header><metadata>${metsBook(name, [name])}</metadata></record>`;
      });
      return `<OAI-PMH><ListRecords>${records.join('')}</ListRecords></OAI-PMH>`;
    };
    const run = async (...names) => {
      const { id } = await service.ingest(response(...names), { dir: 'oai' });
      return service.all(`/api/ingests/${id}/collections`, { limit: 1 });
    };
    const [x, y] = await run('x', 'y');
    expect([x, y]).toMatchObject(['x', 'y'].map((title) => ({ title, fileCount: 2 })));
    expect(await run('y', 'x')).toEqual([y, x]);
  });
});

describe('a later run', () => {
  test('updates the same collection, and keeps what was edited', async () => {
    const first = await ingestBook('b', [1, 2, 3]);
    expect((await ingestBook('b', [3, 2, 4, 1])).collectionId).toBe(first.collectionId);
    expect(await labelsOf(first)).toEqual(['p. 3', 'p. 2', 'p. 4', 'p. 1']);

    await service.ok('PATCH', pathTo(first), { title: 'Mine', order: [4, 2, 1, 3] });
    await ingestBook('b', [5, 4, 3, 1], { name: 'another label' });
    expect(await labelsOf(first)).toEqual(['p. 1', 'p. 3', 'p. 4', 'p. 5']);
    expect(await service.ok('GET', pathTo(first))).toMatchObject({ title: 'Mine', fileCount: 8 });
  });

  test('follows a private item whose folder was renamed, under its old link', async () => {
    const first = await ingestBook('before', [1, 2], { mode: 'in-place', visibility: 'private' });
    const link = await service.ok('POST', `${pathTo(first)}/links`);
    renameSync(join(service.inbox, 'before'), join(service.inbox, 'after'));
    const moved = await service.ingest(metsBook('Renamed', [1, 2]), {
      dir: 'after',
      mode: 'in-place',
    });
    expect(moved).toMatchObject({ collectionId: first.collectionId, counts: { updated: 4 } });
    expect(await service.ok('GET', pathTo(first))).toMatchObject({
      title: 'Renamed',
      dir: 'after',
    });
    expect(String(await service.bytes(`${link.url}/files/text/2.txt`))).toBe('before text/2.txt');
    expect((await service.fetch(`/collections/${first.collectionId}/index.json`)).status).toBe(404);
  });

  test('of another manifest in the same folder makes another, though they share a file', async () => {
    write('c', 'logo.txt', '1.txt', '2.txt', '3.txt', '4.txt');
    const lists = [
      ['logo.txt', '1.txt', '2.txt'],
      ['logo.txt', '3.txt', '4.txt'],
    ];
    const ids = [];
    for (const list of [...lists, ...lists]) {
      ids.push((await service.ingest(nativeManifest(list), { dir: 'c' })).collectionId);
    }
    expect(ids[0]).not.toBe(ids[1]);
    expect(ids.slice(2)).toEqual(ids.slice(0, 2));
  });

  test('loses no page to a failed entry or a cut manifest, and a retry adds what was missing', async () => {
    const first = await ingestBook('d', [1, 2]);
    const mets = metsBook('Book d', [1, 2, 3]);
    const cut = await service.ingest(mets.slice(0, mets.indexOf('<fileGrp USE="ocr"')), {
      dir: 'd',
    });
    expect(kindsOf(cut)).toContain('collection_kept');

    for (const folder of ['master', 'text'])
      rmSync(join(service.inbox, 'd', folder), { recursive: true });
    const partial = await service.ingest(mets, { dir: 'd' });
    expect(partial).toMatchObject({ collectionId: first.collectionId, counts: { failed: 6 } });
    expect(await labelsOf(first)).toEqual(['p. 1', 'p. 2']);
    writeFiles(service.inbox, bookFiles('d', [1, 2, 3]));
    await service.ok('POST', `/api/ingests/${partial.id}/retry?wait=true`);
    expect(await labelsOf(first)).toEqual(['p. 1', 'p. 2', 'p. 3']);
  });

  test('that is a retry finds its collection among many nameless ones', async () => {
    write('many', ...[0, 1, 2, 3, 4].map((n) => `${n}.txt`));
    const first = await service.ingest(nativeManifest('0.txt', 'late.txt'), { dir: 'many' });
    for (const n of [1, 2, 3, 4]) await service.ingest(nativeManifest(`${n}.txt`), { dir: 'many' });
    write('many', 'late.txt');
    await service.ok('POST', `/api/ingests/${first.id}/retry?wait=true`);
    expect(await pathsOf(first)).toEqual(['0.txt', 'late.txt']);
  });

  test('brings back what an undo took, under the same id', async () => {
    const undo = ({ id }) => service.ok('POST', `/api/ingests/${id}/undo?wait=true`);
    const first = await ingestBook('e', [1]);
    await undo(await ingestBook('e', [1, 2]));
    expect(await labelsOf(first)).toEqual(['p. 1']);
    expect((await undo(first)).collectionId).toBeNull();
    expect((await service.api('GET', pathTo(first))).status).toBe(404);
    expect(await service.all('/api/collections', { q: 'Book e.' })).toEqual([]);
    expect((await ingestBook('e', [1])).collectionId).toBe(first.collectionId);
    expect(await labelsOf(first)).toEqual(['p. 1']);
  });
});

test('privateRoles hides files for good, and warns of a role that no file has', async () => {
  const misspelt = await ingestBook('f', [1], { privateRoles: 'MASTERS' });
  expect(kindsOf(misspelt)).toEqual(['private_role_not_found']);
  expect(kindsOf(await ingestBook('f', [1, 2], { privateRoles: ' master,' }))).toEqual([]);
  const later = await ingestBook('f', [1, 2], { visibility: 'public' });
  expect(await pathsOf(later)).toEqual(['text/1.txt', 'text/2.txt']);
});

test.each([
  ['the same path', 'scan 1.txt'],
  ['another spelling', 'file://./Scan%201.txt'],
])('a file that has a private role too, by %s, is private from the start', async (dir, href) => {
  writeFiles(service.inbox, { [`${dir}/scan 1.txt`]: dir, [`${dir}/other.txt`]: `other ${dir}` });
  const file = (path) => `<file><FLocat xlink:href="${path}"/></file>`;
  // Two batches run at once. This download holds the second, so the third follows the first.
  old.files['/held.txt'] = async (_, response) => {
    await eventually(async () => (await service.all('/api/ingests'))[0].counts.created >= 2);
    response.end(`held ${dir}`);
  };
  const filler = file('other.txt').repeat(450);
  const mets = `<mets><fileSec><fileGrp USE="DEFAULT">${file('scan 1.txt')}${filler}
    ${file(`${old.url}/held.txt`)}${filler}</fileGrp><fileGrp USE="MASTER">${file(href)}</fileGrp></fileSec></mets>`;
  const { id, collectionId } = await service.ingest(mets, { dir, privateRoles: 'MASTER' });
  const entries = await service.all(`/api/ingests/${id}/entries`);
  expect([entries[0], entries.at(-1)]).toMatchObject([
    { status: 'created', warnings: [{ code: 'private_declared' }] },
    { status: 'unchanged', fileId: entries[0].fileId },
  ]);
  expect(await pathsOf({ collectionId })).toEqual(['other.txt', 'held.txt']);
});

test('items with the same paths are told apart by {dir}, and wherever their files are listed', async () => {
  await ingestBook('g/1', [1], { aliasPrefix: '/archive' });
  const options = { aliasPrefix: '/archive', mode: 'in-place' };
  expect((await ingestBook('g/#2', [1], options)).entries[0].warnings).toEqual([
    { code: 'alias_taken', detail: expect.stringContaining('aliasTemplate=/archive/{dir}/{path}') },
  ]);
  const { id, collectionId, warnings } = await ingestBook('g/#2', [1], {
    aliasPrefix: '/old/{dir}',
    aliasTemplate: '/archive/{dir}/{path}',
    mode: 'in-place',
  });
  expect(warnings).toEqual([]);
  for (const start of ['/old', '/archive']) {
    expect(String(await service.bytes(`${start}/g/%232/text/1.txt`))).toBe('g/#2 text/1.txt');
  }
  for (const list of [`/api/ingests/${id}/entries?`, `/api/files?collection=${collectionId}&`]) {
    const csv = await service.ok('GET', `${list}format=csv`);
    expect(csv).toContain(',root,path,collections,collectionIds');
    expect(csv).toContain(`,inbox,g/#2/text/1.txt,Book g/#2,${collectionId}`);
  }
});
