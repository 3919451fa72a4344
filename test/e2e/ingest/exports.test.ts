import {
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { bookFiles, metsBook } from '../../support/books.js';
import { expectSameLibrary, exportTo, libraryOf, manifestIn } from '../../support/exports.js';
import { episode, podcast } from '../../support/feeds.js';
import {
  nativeManifest,
  outcomes,
  warningCodes,
  wordPressExport,
} from '../../support/manifests.js';
import { twoTone } from '../../support/pictures.js';
import { scratchDirectory, writeFiles } from '../../support/scratch.js';
import { runCli, sha256, startService, TOKEN } from '../../support/service.js';
import { WHOLE_BATCHES } from '../../support/timings.js';

const AWKWARD = ' \tA\u000b\u0001\uffff <b>&amp;]]> "q" \\u0041\r\nB 😀\u0085\n';
const SITE = 'https://old.example/';

let old, fresh, folder, gallery;

const cli = (service, ...args) => runCli([...args, '--url', service.url, '--token', TOKEN]);
const patch = (id, changes) => old.ok('PATCH', `/api/files/${id}`, changes);
const filesIn = (directory) =>
  readdirSync(directory, { recursive: true })
    .filter((path) => statSync(join(directory, path)).isFile())
    .sort();
const undo = ({ id }) => fresh.ok('POST', `/api/ingests/${id}/undo?wait=true`);

beforeAll(async () => {
  const env = {
    ...WHOLE_BATCHES,
    STOWAGE_PUBLIC_URL: 'https://media.example',
    STOWAGE_CONVERT: 'false',
  };
  [old, fresh] = await Promise.all([startService(env), startService(env)]);
  folder = join(fresh.inbox, 'export');
  const picture = (width) => twoTone(width, width).png().toBuffer();
  writeFiles(old.inbox, {
    ...bookFiles('book', [1, 2, 3]),
    'www/2019/pier.png': await picture(40),
    'www/2019/pier-20x20.png': await picture(20),
    'www/2019/face.png': await picture(42),
    'www/2019/face-21x21.png': await picture(21),
    'pod/1.mp3': 'sound',
    'pod/1.vtt': 'WEBVTT\n',
    'pod/cover.txt': 'cover',
    'Loose/kept.txt': 'in place',
    'loose/KEPT.txt': 'in another case',
  });
  const attachments = [
    { url: `${SITE}2019/pier.png`, sizes: ['pier-20x20.png'] },
    { url: `${SITE}2019/face.png`, sizes: ['face-21x21.png'] },
  ];
  const site = await old.ingest(wordPressExport(...attachments), { dir: 'www', stripPrefix: SITE });
  await patch(site.entries[1].fileId, { visibility: 'private' });
  const book = await old.ingest(metsBook('A book', [1, 2, 3]), {
    dir: 'book',
    mode: 'in-place',
    privateRoles: 'MASTER',
  });
  await old.ok('PATCH', `/api/collections/${book.collectionId}`, { order: [3, 1, 2] });
  const feed = podcast(
    [
      episode('One', '1.mp3', '<podcast:transcript url="1.vtt"/>'),
      '<itunes:image href="cover.txt"/>',
    ],
    { self: 'https://pod.example/feed.xml' },
  );
  await old.ingest(feed, { dir: 'pod', linked: true, publishFeed: true });
  await old.ingest(
    nativeManifest({ id: 'kept', path: 'Loose/kept.txt' }, { id: 'KEPT', path: 'loose/KEPT.txt' }),
    { mode: 'in-place' },
  );

  await old.upload('same', { id: 'open', name: 'twin.txt' });
  await old.upload('same', { id: 'secret', name: 'twin.txt', visibility: 'private' });
  await old.upload('same', { id: 'second', name: 'TWIN.txt' });
  await old.upload('', { id: 'empty', name: 'nul' });
  await old.upload('odd', { id: 'odd', name: 'x' });
  // The older alias wins on a third host, although its file is the newer one.
  await patch('second', { aliases: ['https://b.example/logo'], title: '', maxAge: 0 });
  await patch('open', { aliases: ['https://a.example/logo', '/a b?x=1&y=é '], alt: 'a\n\tb' });
  await patch('odd', {
    ...{ name: `../${AWKWARD}`, title: AWKWARD, alt: ' ', caption: `"${'long '.repeat(100)}"` },
    ...{ contentType: 'audio/x-wav; rate=8', disposition: 'attachment' },
  });
  gallery = await old.ok('POST', '/api/collections', {
    title: 'A\u000b\n  gallery',
    description: AWKWARD,
    metadata: [
      { label: ' a', value: '' },
      { label: 'b', value: AWKWARD },
      { label: 'b', value: AWKWARD },
    ],
    fileIds: ['odd', 'secret', 'open'],
  });
  await old.ok('POST', '/api/collections', { title: 'Nothing yet' });
});

test('an export has ordinary files under readable paths, and says which are private', async () => {
  const { status, stdout } = await cli(old, 'export', folder);
  expect([status, stdout]).toEqual([0, expect.stringMatching(/21 files .* and 6 collections/)]);
  expect(stdout).toContain(`Private: 6 files in ${join(folder, 'private')}, not encrypted`);
  const paths = filesIn(folder).map((path) => path.replace(/\d{4}-\d\d/, 'MONTH'));
  expect(paths).toHaveLength(23);
  expect(paths).toEqual(
    expect.arrayContaining([
      'manifest.xml',
      'private/inbox/book/master/1.tif',
      'private/old.example/2019/face-21x21.png',
      'private/uploads/MONTH/twin.txt',
      'public/inbox/Loose/kept.txt',
      'public/inbox/Loose/KEPT (KEPT).txt',
      'public/old.example/2019/pier.png',
      'public/pod.example/feed.xml',
      'public/uploads/MONTH/TWIN (second).txt',
      'public/uploads/MONTH/_nul',
    ]),
  );
  expect(readFileSync(join(folder, 'public/inbox/Loose/kept.txt'), 'utf8')).toBe('in place');
  const modes = ['private', 'manifest.xml'].map((name) => statSync(join(folder, name)).mode & 0o77);
  expect(modes).toEqual([0, 0]);
});

test.each(['copy', 'in-place'])('ingesting it with mode=%s rebuilds the library', async (mode) => {
  const options = { dir: 'export', mode };
  const dryRun = await fresh.ingest(manifestIn(folder), { ...options, dryRun: true });
  expect(dryRun.counts).toMatchObject({ total: 21, created: 21 });
  const ingest = await fresh.ingest(manifestIn(folder), options);
  expect(ingest.entries.filter(({ error }) => error)).toEqual([]);
  expect(ingest).toMatchObject({ status: 'completed', dialect: 'native', repairs: [] });
  await expectSameLibrary(fresh, old);
  expect((await fresh.fetch('/logo')).headers.get('content-disposition')).toContain('TWIN.txt');

  const again = await fresh.ingest(manifestIn(folder), options);
  expect(again.counts).toMatchObject({ total: 21, unchanged: 21 });
  await expectSameLibrary(fresh, old);
  await undo(ingest);
  expect(await libraryOf(fresh)).toEqual({ files: {}, collections: [], aliases: [] });
});

test('a retry completes collections and renditions, and a rerun keeps edits', async () => {
  const missing = ['public/old.example/2019/pier.png', 'public/inbox/book/text/2.txt'];
  for (const path of missing) renameSync(join(folder, path), join(folder, `${path}.away`));
  const ingest = await fresh.ingest(manifestIn(folder), { dir: 'export' });
  expect(outcomes(ingest).filter((outcome) => outcome !== 'created')).toEqual([
    'source_not_found',
    'invalid_source',
    'source_not_found',
  ]);
  for (const path of missing) renameSync(join(folder, `${path}.away`), join(folder, path));
  await fresh.ok('POST', `/api/ingests/${ingest.id}/retry?wait=true`);
  await expectSameLibrary(fresh, old);

  await fresh.ok('PATCH', `/api/collections/${gallery.id}`, { removeFileIds: ['odd'] });
  const { warnings } = await fresh.ingest(manifestIn(folder), { dir: 'export' });
  expect(warnings).toContainEqual(expect.objectContaining({ kind: 'collection_already_here' }));
  expect((await fresh.ok('GET', `/api/collections/${gallery.id}`)).fileCount).toBe(2);
  await fresh.ingest(manifestIn(folder), { dir: 'export', replace: true });
  await expectSameLibrary(fresh, old);

  const later = String(manifestIn(folder)).replace(/(id="open".*?)<alt.*?<\/alt>/s, '$1');
  await fresh.ingest(later, { dir: 'export', replace: true });
  expect((await fresh.ok('GET', '/api/files/open')).alt).toBe(null);
  await undo(ingest);
});

test("the command takes an export's folder by its manifest, and a stranger's file stays out", async () => {
  await fresh.upload('unrelated', { id: 'odd' });
  const ingest = JSON.parse((await cli(fresh, 'ingest', folder, '--json')).stdout);
  expect(ingest).toMatchObject({ dialect: 'native', counts: { created: 20, failed: 1 } });
  const parts = await fresh.all(`/api/collections/${gallery.id}/parts`);
  expect(parts.map(({ files }) => files[0].fileId)).toEqual(['secret', 'open']);
  await undo(ingest);
});

test('private files stay private when the folder is taken without its manifest', async () => {
  const ingest = await fresh.ingest('', { dir: 'export', unlisted: 'private' });
  const denied = ingest.entries.filter((entry) => warningCodes(entry).includes('private_denied'));
  expect([ingest.counts.created, denied.length]).toEqual([6, 6]);
  await undo(ingest);
});

test('a folder with anything else in it is refused', async () => {
  await expect(exportTo(old, old.inbox)).rejects.toThrow('something other than an export');
  const before = filesIn(folder);
  await expect(exportTo(fresh, folder)).rejects.toThrow('the export of another installation');
  expect(filesIn(folder)).toEqual(before);
});

test('an edited manifest cannot make an export remove a file outside it', async () => {
  const outer = scratchDirectory();
  const manifest = String(manifestIn(folder)).replace('public/pod.example/', 'public/../../');
  writeFiles(outer, { 'feed.xml': 'mine', 'export/manifest.xml': manifest });
  await expect(exportTo(old, join(outer, 'export'))).rejects.toThrow('not as an export writes it');
  expect(existsSync(join(outer, 'feed.xml'))).toBe(true);
});

test('a later run repairs, resumes, and follows what was hidden or deleted since', async () => {
  await old.upload('0123456789', { id: 'long', name: 'long.txt' });
  await old.upload('abcdefghij', { id: 'wrong', name: 'wrong.txt' });
  const partial = (id, whole) => `.stowage-export/${sha256(`${id} ${sha256(whole)}`)}`;
  writeFiles(folder, {
    'public/inbox/pod/1.mp3': 'SOUND',
    'public/pod.example/my notes.txt': 'not written by the export',
    [partial('long', '0123456789')]: '01234',
    [partial('wrong', 'abcdefghij')]: 'XYZ',
  });
  await patch('KEPT', { visibility: 'private' });
  await old.ok('DELETE', '/api/files/second');
  const result = await exportTo(old, folder);
  expect(result).toMatchObject({ written: 4, present: 18, removed: 1, failed: 0 });

  rmSync(join(folder, 'public/pod.example/my notes.txt'));
  const anew = scratchDirectory();
  await exportTo(old, anew);
  const contents = (top) =>
    filesIn(top).map((path) => [path, sha256(readFileSync(join(top, path)))]);
  expect(contents(folder)).toEqual(contents(anew));
  expect(filesIn(folder)).toContain('private/inbox/loose/KEPT.txt');
});

test('a file that cannot be had fails the export, which then has no manifest.xml', async () => {
  rmSync(join(old.inbox, 'Loose/kept.txt'));
  writeFileSync(join(old.inbox, 'loose/KEPT.txt'), 'IN ANOTHER CASE');
  const target = scratchDirectory();
  const { status, stdout, stderr } = await cli(old, 'export', target);
  expect([status, stdout]).toEqual([1, expect.stringContaining('only part of 22 files')]);
  expect(stderr).toMatch(/Not written: public\/inbox\/Loose\/kept.txt .*bytes_missing/);
  expect(stderr).toMatch(/Not written: private\/inbox\/loose\/KEPT.txt .*not the registered/);
  expect(stderr).toContain('NOT complete: it lacks the 2 files above');
  expect(filesIn(target).filter((path) => /kept|manifest/i.test(path))).toEqual([
    'manifest.unfinished.xml',
  ]);

  writeFiles(old.inbox, { 'Loose/kept.txt': 'in place', 'loose/KEPT.txt': 'in another case' });
  expect(await exportTo(old, target)).toMatchObject({ written: 2, present: 20, causes: {} });
  expect(readdirSync(target).sort()).toEqual(['manifest.xml', 'private', 'public']);
});
