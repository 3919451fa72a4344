import { cpSync, mkdirSync, renameSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import {
  nativeManifest,
  outcomes,
  warningCodes,
  wordPressExport,
} from '../../support/manifests.js';
import { startOldServer } from '../../support/old-server.js';
import { scratchDirectory, writeFiles } from '../../support/scratch.js';
import { startService } from '../../support/service.js';
import { WHOLE_BATCHES } from '../../support/timings.js';

const [archive, mount] = [scratchDirectory(), scratchDirectory()];
let service;
let old;
beforeAll(async () => {
  old = await startOldServer();
  service = await startService({
    ...WHOLE_BATCHES,
    STOWAGE_FETCH_HOSTS: old.host,
    STOWAGE_ROOTS: `archive=${archive},mount=${mount}`,
  });
});

/** The files are dated long ago, since a change within their own second has to wait. */
function write(dir, files) {
  writeFiles(join(archive, dir), files);
  for (const name of Object.keys(files)) utimesSync(join(archive, dir, name), 1e9, 1e9);
}
const ingest = (dir, xml, options = {}) =>
  service.ingest(xml, { root: 'archive', dir, ...options });
const hide = ({ fileId }) => service.ok('PATCH', `/api/files/${fileId}`, { visibility: 'private' });
const fileOf = ({ fileId }) => service.ok('GET', `/api/files/${fileId}`);
const statusOf = async (path) => (await service.fetch(path, { method: 'HEAD' })).status;
const text = async (path) => String(await service.bytes(path));
const idsOf = ({ entries }) => entries.map(({ fileId }) => fileId);

/** The warnings of the first entry, which a dry run must foretell. */
async function warningsOf(dir, xml, options = {}) {
  const dry = await ingest(dir, xml, { ...options, dryRun: true });
  const [entry] = (await ingest(dir, xml, options)).entries;
  expect(warningCodes(dry.entries[0])).toEqual(warningCodes(entry));
  return { ...entry, codes: warningCodes(entry) };
}

describe('a file that its manifest marks as not public', () => {
  const attachment = (name, fields) =>
    wordPressExport({ url: name }).replace('<item>', `<item>${fields}`);
  it.each([
    ['1.bin', '<files><file name="1.bin"><private>true</private></file></files>'],
    ['2.bin', attachment('2.bin', '<wp:status>private</wp:status>')],
    ['3.bin', attachment('3.bin', '<wp:status><![CDATA[trash]]></wp:status>')],
    ['4.bin', attachment('4.bin', '<wp:status>draft</wp:status>')],
    ['5.bin', attachment('5.bin', '<wp:post_password>sesame</wp:post_password>')],
    ['6.bin', nativeManifest({ path: '6.bin', visibility: 'private' })],
    [
      '7.bin',
      '<urlset><url><video><content_loc>7.bin</content_loc><requires_subscription>yes</requires_subscription></video></url></urlset>',
    ],
    [
      '8.bin',
      '<rss xmlns:m="http://search.yahoo.com/mrss/"><channel><item><m:content url="8.bin"/><m:status state="blocked"/></item></channel></rss>',
    ],
    [
      '9.bin',
      '<feed xmlns="http://www.w3.org/2005/Atom"><entry><link rel="enclosure" href="9.bin"/><app:control><app:draft>yes</app:draft></app:control></entry></feed>',
    ],
  ])('is private, whatever the options say: %s', async (name, xml) => {
    write('marked', { [name]: `marked ${name}` });
    const entry = await warningsOf('marked', xml, { visibility: 'public' });
    expect([entry.codes, await statusOf(entry.url)]).toEqual([['private_declared'], 404]);
    await ingest('marked', nativeManifest(name), { visibility: 'public' });
    expect(await statusOf(entry.url)).toBe(404);
  });

  it('is private by a field of a mapping', async () => {
    write('mapped', { a: 'mapped a', b: 'mapped b' });
    const mapping = JSON.stringify({ entry: 'f', fields: { source: '.', private: '@access' } });
    const xml = '<l><f access="Open">a</f><f access="staff">b</f></l>';
    const { entries } = await ingest('mapped', xml, { mapping });
    expect(await Promise.all(entries.map(({ url }) => statusOf(url)))).toEqual([200, 404]);
  });

  it('is withdrawn by a rerun, unless it was published here', async () => {
    write('withdrawn', { a: 'withdrawn' });
    const listing = (flag) => `<files><file name="a"><private>${flag}</private></file></files>`;
    const [entry] = (await ingest('withdrawn', listing('false'))).entries;
    expect(await statusOf(entry.url)).toBe(200);
    await ingest('withdrawn', listing('true'));
    expect(await statusOf(entry.url)).toBe(404);
    await service.ok('PATCH', `/api/files/${entry.fileId}`, { visibility: 'public' });
    expect((await warningsOf('withdrawn', listing('true'))).codes).toEqual(['visibility_kept']);
    expect(await statusOf(entry.url)).toBe(200);
  });

  it('stays private when only a resized copy of it survives', async () => {
    write('survivor', { 'a-1x1.jpg': 'survivor' });
    const xml = wordPressExport({ url: 'a.jpg', sizes: ['a-1x1.jpg'] });
    const marked = xml.replace('<item>', '<item><wp:status>private</wp:status>');
    expect(await statusOf((await ingest('survivor', marked)).entries[0].url)).toBe(404);
  });
});

describe('a second file for one source', () => {
  it.each([
    ['URL', 'path'],
    ['path', 'URL'],
    ['copied URL', 'path'],
    ['path', 'id'],
  ])('is warned of, and private if the first is: by %s, then by %s', async (first, second) => {
    for (const isPrivate of [false, true]) {
      const dir = `twice-${first}-${second}-${isPrivate}`.replace(' ', '-');
      const [url, name] = [`${old.url}/${dir}/${dir}.txt`, `${dir}.txt`];
      write(dir, { [name]: (old.files[`/${dir}/${name}`] = dir) });
      const ways = {
        URL: [nativeManifest(url)],
        'copied URL': [nativeManifest(url), { stripPrefix: `${old.url}/${dir}/` }],
        path: [nativeManifest(name)],
        id: [nativeManifest({ path: name, id: dir })],
      };
      const [before] = (await ingest(dir, ...ways[first])).entries;
      if (isPrivate) await hide(before);
      const { codes, warnings, url: twin } = await warningsOf(dir, ...ways[second]);
      expect(codes).toEqual([
        ...(isPrivate ? ['private_like_another'] : []),
        'source_already_here',
      ]);
      expect(warnings.at(-1).detail).toContain(before.fileId);
      expect(await statusOf(twin)).toBe(isPrivate ? 404 : 200);
    }
  });

  it('is warned of within one manifest', async () => {
    write('within', { a: 'within' });
    const xml = nativeManifest('a', { path: 'a', id: 'within' });
    for (const dryRun of [true, false]) {
      const { entries } = await ingest('within', xml, { dryRun });
      expect(entries.map(warningCodes)).toEqual([[], ['source_already_here']]);
    }
  });

  it('does not publish a private file that was deleted', async () => {
    write('gone', { a: 'gone' });
    const [entry] = (await ingest('gone', nativeManifest('a'))).entries;
    await hide(entry);
    await service.ok('DELETE', `/api/files/${entry.fileId}`);
    await ingest('gone', nativeManifest({ path: 'a', id: 'gone' }));
    expect(await statusOf('/media/gone')).toBe(404);
    const back = await warningsOf('gone', nativeManifest('a'), { replace: true });
    expect(await statusOf(back.url)).toBe(404);
  });

  it.each(['deleted', 'replaced', 'renamed'])('is private if the first was %s', async (fate) => {
    write(fate, { 'a.txt': (old.files[`/${fate}/a.txt`] = fate.repeat(10)) });
    const source = fate === 'renamed' ? 'a.txt' : `${old.url}/${fate}/a.txt`;
    const [entry] = (await ingest(fate, nativeManifest(source))).entries;
    const path = `/api/files/${entry.fileId}`;
    await (fate === 'replaced' ? service.ok('PUT', `${path}/content`, 'blacked out') : hide(entry));
    if (fate === 'deleted') await service.ok('DELETE', path);
    renameSync(join(archive, fate), join(archive, `${fate}-2`));
    const twin = await warningsOf(`${fate}-2`, nativeManifest('a.txt'));
    expect([warningCodes(twin)[0], await statusOf(twin.url)]).toEqual([
      'private_like_another',
      404,
    ]);
  });

  it('goes with an episode whose other address a log showed', async () => {
    old.files['/pod/1.mp3'] = old.files['/play/first.mp3'] = 'episode one';
    old.files['/count/1'] = (_, response) =>
      response.writeHead(302, { location: '/pod/1.mp3' }).end();
    const feed = `<rss><channel><item><enclosure url="${old.url}/pod/1.mp3"/></item></channel></rss>`;
    const [episode] = (await service.ingest(feed)).entries;
    const addresses = ['/play/first.mp3', '/count/1'];
    const logged = nativeManifest(
      addresses.map((at) => ({ path: old.url + at, origin: 'linked' })),
    );
    const { entries } = await service.ingest(logged);
    expect(entries.map(warningCodes)).toEqual([['second_address'], ['second_address']]);
    expect(await Promise.all(addresses.map(text))).toEqual(['episode one', 'episode one']);
    expect(await service.all('/api/files', { type: 'audio' })).toHaveLength(1);
    await hide(episode);
    expect(outcomes(await service.ingest(logged))).toEqual(['unchanged', 'unchanged']);
    expect(await Promise.all(addresses.map(statusOf))).toEqual([404, 404]);
  });

  it('is not made, nor the first updated on every run, by a source with and without an id', async () => {
    write('swing', { a: 'swing' });
    const xml = nativeManifest(
      { path: 'a', id: 'swing', title: 'One' },
      { path: 'a', title: 'Two' },
    );
    expect(idsOf(await ingest('swing', xml))).toEqual(['swing', 'swing']);
    for (const replace of [false, true])
      expect(outcomes(await ingest('swing', xml, { replace }))).toEqual(['unchanged', 'unchanged']);
    expect((await fileOf({ fileId: 'swing' })).title).toBe('One');
  });
});

describe('a public file with the bytes of a private one', () => {
  it('is warned of by an ingest, an upload, a replacement and an edit', async () => {
    const { id } = await service.upload('the same bytes', { visibility: 'private' });
    write('bytes', { 'same.txt': 'the same bytes', 'other.txt': 'not same bytes' });
    const entry = await warningsOf('bytes', nativeManifest('same.txt'));
    expect(entry.codes).toEqual(['same_bytes_as_private']);
    expect(entry.warnings[0].detail).toContain(id);
    const other = await warningsOf('bytes', nativeManifest('other.txt'));
    expect(other.codes).toEqual([]);

    const upload = await service.upload('the same bytes');
    const path = `/api/files/${other.fileId}`;
    expect(warningCodes(upload)).toEqual(['same_bytes_as_private']);
    expect(warningCodes(await service.ok('PUT', `${path}/content`, 'the same bytes'))).toEqual([
      'same_bytes_as_private',
    ]);
    expect(warningCodes(await hide(other))).toEqual(['same_bytes_as_public']);
    expect(await service.upload('bytes of its own')).not.toHaveProperty('warnings');
  });
});

describe('the old resized addresses of a replaced picture', () => {
  async function picture(dir, given = {}) {
    write(dir, { 'a.jpg': `${dir} old`, 'a-1x1.jpg': `${dir} old, small` });
    const run = (options = {}, sizes = ['a-1x1.jpg', 'a-2x2.jpg']) =>
      ingest(dir, wordPressExport({ url: `https://old.example/${dir}/a.jpg`, sizes }), {
        stripPrefix: `https://old.example/${dir}/`,
        ...given,
        ...options,
      });
    const [{ fileId }] = (await run()).entries;
    const files = await service.all('/api/files', { renditions: true });
    const { url } = files.find(({ renditionOf }) => renditionOf === fileId);
    const shown = async () => [...new Set([await text(url), await text(`/${dir}/a-1x1.jpg`)])];
    return { fileId, run, shown };
  }

  it('show bytes that were put through the API, until the source’s come back', async () => {
    const { fileId, run, shown } = await picture('put');
    await service.ok('POST', '/api/sweeps');
    const stored = service.storedPaths().length;
    await service.ok('PUT', `/api/files/${fileId}/content`, 'redacted');
    expect(await shown()).toEqual(['redacted']);
    await service.ok('POST', '/api/sweeps');
    expect(service.storedPaths()).toHaveLength(stored - 1);
    expect(outcomes(await run())).toEqual(['unchanged']);

    write('put', { 'a-2x2.jpg': 'an old copy that turned up' });
    expect(warningCodes((await run()).entries[0])).toEqual(['rendition_outdated']);
    expect([...(await shown()), await text('/put/a-2x2.jpg')]).toEqual(['redacted', 'redacted']);
    await run({ replace: true });
    expect(await shown()).toEqual(['put old, small']);
  });

  it.each(['copy', 'in-place'])('show what an ingest replaced it with (%s)', async (mode) => {
    const { fileId, run, shown } = await picture(mode, { mode, replace: true });
    write(mode, { 'a.jpg': 'new' });
    await run();
    expect(await shown()).toEqual(['new']);
    expect(outcomes(await run())).toEqual(['unchanged']);
    write(mode, { 'a-3x3.jpg': 'an unlisted old copy' });
    await run({ unlisted: '.' }, []);
    expect([...(await shown()), await text(`/${mode}/a-3x3.jpg`)]).toEqual(['new', 'new']);

    await service.ok('DELETE', `/api/files/${fileId}`);
    await run();
    expect(await shown()).toEqual(['new']);
  });

  it('show copies that were made again with it', async () => {
    const { run, shown } = await picture('again');
    write('again', { 'a.jpg': 'new', 'a-1x1.jpg': 'new, small' });
    for (let n = 0; n < 2; n++) {
      await run({ replace: true });
      expect(await shown()).toEqual(['new, small']);
    }
  });
});

describe('a rerun that leaves out the mode', () => {
  it('says how much it copies of what was served in place', async () => {
    write('mode', { a: '12345', b: '123' });
    const xml = nativeManifest('a', 'b');
    await ingest('mode', xml, { mode: 'in-place' });
    for (const dryRun of [true, false]) {
      const { warnings } = await ingest('mode', xml, { dryRun });
      expect(warnings).toEqual([{ kind: 'mode_changed', count: 2, firstLine: 2, bytes: 8 }]);
    }
    await ingest('mode', xml, { mode: 'in-place' });
    expect((await ingest('mode', xml, { mode: 'copy' })).warnings).toEqual([]);
  });
});

describe('a rerun', () => {
  it('reports the files that its manifest no longer lists, but not those that fail', async () => {
    write('fewer', { a: 'fewer a', b: 'fewer b', c: 'fewer c', d: 'fewer d' });
    const [, b, , d] = (await ingest('fewer', nativeManifest('a', 'b', 'c', 'd'))).entries;
    rmSync(join(archive, 'fewer/c'));
    const { id, warnings } = await ingest('fewer', nativeManifest('a', 'c'));
    expect(warnings).toMatchObject([{ kind: 'no_longer_listed', count: 2, examples: ['b', 'd'] }]);
    await service.ok('DELETE', `/api/files/${d.fileId}`);
    expect(await service.all(`/api/ingests/${id}/dropped`, { limit: 1 })).toEqual([
      { fileId: b.fileId, path: 'b', url: b.url },
      { fileId: d.fileId, path: 'd', url: null },
    ]);
    expect(await text(b.url)).toBe('fewer b');
    await service.ok('DELETE', `/api/ingests/${id}`);
  });
});

describe('an in-place file that has moved', () => {
  const pages = ['1.tif', '2.tif', '3.tif'];
  const xml = nativeManifest(pages);
  const inPlace = (dir, options = {}, manifest = xml) =>
    ingest(dir, manifest, { mode: 'in-place', ...options });
  /** An item whose last two pages are blank. */
  const writeItem = (dir, blank) =>
    write(dir, { '1.tif': `the title page of ${dir}`, '2.tif': blank, '3.tif': blank });
  const rename = (from, to) => renameSync(join(archive, from), join(archive, to));
  const copy = (from, to) => cpSync(join(archive, from), join(archive, to), { recursive: true });

  it('keeps its id, visibility and aliases, and a dry run says so', async () => {
    writeItem('book', 'blank');
    const first = await inPlace('book', { aliasPrefix: '/book' });
    for (const entry of first.entries.slice(0, 2)) await hide(entry);
    rename('book', 'renamed');
    for (const dryRun of [true, false]) {
      const again = await inPlace('renamed', { dryRun });
      expect(idsOf(again)).toEqual(idsOf(first));
      expect(again.counts).toMatchObject({ updated: 3 });
      expect(again.collectionId).toBe(dryRun ? null : first.collectionId);
      expect(again.warnings).toMatchObject([{ kind: 'file_moved', count: 3 }]);
      expect(await statusOf('/book/3.tif')).toBe(dryRun ? 503 : 200);
    }
    expect([await statusOf('/book/1.tif'), await statusOf('/book/2.tif')]).toEqual([404, 404]);
    expect((await inPlace('renamed')).counts).toMatchObject({ unchanged: 3 });
  });

  it('keeps a declared id, which other bytes cannot take', async () => {
    write('declared', { a: 'declared' });
    const listing = nativeManifest({ path: 'a', id: 'declared' });
    await inPlace('declared', {}, listing);
    rename('declared', 'declared-2');
    write('impostor', { a: 'impostor' });
    for (const dryRun of [true, false]) {
      expect(outcomes(await inPlace('impostor', { dryRun }, listing))).toEqual(['id_conflict']);
      expect(outcomes(await inPlace('declared-2', { dryRun }, listing))).toEqual(['updated']);
    }
    expect(await text('/media/declared')).toBe('declared');
  });

  it('is told from the blank pages of other items, even if its times were lost', async () => {
    const before = {};
    for (const dir of ['short', 'much-longer']) {
      writeItem(dir, 'white');
      before[dir] = idsOf(await inPlace(dir));
    }
    for (const dir of Object.keys(before)) {
      copy(dir, `${dir}-2`);
      rmSync(join(archive, dir), { recursive: true });
    }
    writeFiles(join(archive, 'unrelated'), { '1.tif': 'new', '2.tif': 'white', '3.tif': 'white' });
    expect((await inPlace('unrelated')).counts).toMatchObject({ created: 3 });
    for (const dir of ['much-longer', 'short'])
      expect(idsOf(await inPlace(`${dir}-2`))).toEqual(before[dir]);
  });

  it('is not taken by a blank page that was added before it', async () => {
    writeItem('grown', 'empty');
    const first = await inPlace('grown');
    rename('grown', 'grown-2');
    write('grown-2', { '0.tif': 'empty' });
    const again = await inPlace('grown-2', {}, nativeManifest('0.tif', pages));
    expect([again.entries[0].status, ...idsOf(again).slice(1)]).toEqual([
      'created',
      ...idsOf(first),
    ]);
  });

  it('is not one that is still at its path', async () => {
    writeItem('stays', 'plain');
    await inPlace('stays');
    copy('stays', 'copied');
    expect((await inPlace('copied')).counts).toMatchObject({ created: 3 });
  });

  it('is not one whose root is away, but its copy is as private', async () => {
    writeFiles(mount, { 'a.tif': 'on a disk' });
    const listing = nativeManifest('a.tif');
    const [entry] = (await inPlace('.', { root: 'mount' }, listing)).entries;
    await hide(entry);
    rmSync(mount, { recursive: true });
    for (const dir of ['no-mount-point', 'empty-mount-point']) {
      write(dir, { 'a.tif': 'on a disk' });
      const [other] = (await inPlace(dir, {}, listing)).entries;
      expect([other.status, await statusOf(other.url)]).toEqual(['created', 404]);
      mkdirSync(mount, { recursive: true });
    }
  });
});
