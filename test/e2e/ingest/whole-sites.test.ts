import { randomBytes } from 'node:crypto';
import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { beforeAll, describe, expect, it } from 'vitest';
import {
  nativeManifest,
  outcomes,
  warningCodes,
  wordPressExport,
} from '../../support/manifests.js';
import { writeFiles } from '../../support/scratch.js';
import { startService } from '../../support/service.js';

let service;
beforeAll(async () => void (service = await startService()));

/** Blotches of colour, different each time, as no two photographs are alike. */
async function photo(width, height) {
  const raw = { width: 6, height: 4, channels: 3 };
  return sharp(randomBytes(72), { raw }).resize(width, height, { fit: 'fill' }).png().toBuffer();
}
const resized = (picture, width, height, format = 'png', position = 'centre') =>
  sharp(picture).resize(width, height, { position }).toFormat(format).toBuffer();

let count = 0;
/** A site in a folder of its own, whose addresses start with that folder's name. */
function site(files) {
  const dir = `site${++count}`;
  const url = (path = '') => `https://old.example/${dir}/${path}`;
  const write = (more) => writeFiles(join(service.inbox, dir), more);
  write(files);
  const all = async () =>
    (await service.all('/api/files', { renditions: true })).filter(({ source }) =>
      source?.includes(`/${dir}/`),
    );
  return {
    dir,
    url,
    write,
    ingest: (manifest = '', options = {}) =>
      service.ingest(manifest, { dir, stripPrefix: url(), unlisted: '.', ...options }),
    file: async (name) => (await all()).find((file) => file.name === name),
    /** The name of each file in the library, with those of its renditions. */
    async library() {
      const files = await all();
      const namesUnder = (id) =>
        files.filter((one) => one.renditionOf === id).map(({ name }) => name);
      const originals = files.filter(({ renditionOf }) => !renditionOf);
      return Object.fromEntries(originals.map(({ id, name }) => [name, namesUnder(id).sort()]));
    },
    statuses: (...paths) =>
      Promise.all(
        paths.map(
          async (path) => (await service.fetch(`/${dir}/${path}`, { method: 'HEAD' })).status,
        ),
      ),
  };
}
const entryOf = (ingest, name) => ingest.entries.find(({ source }) => source.endsWith(name));
const edit = (file, changes) => service.ok('PATCH', `/api/files/${file.id}`, changes);

describe('unlisted', () => {
  it('takes a folder without a manifest, once, whatever the names are', async () => {
    const names = ['a b.txt', 'a%20b.txt', '50% #1?.txt', 'file:x.txt', 'deep/er/é+ü.txt'];
    const one = site(Object.fromEntries(names.map((name) => [name, name])));
    symlinkSync('..', join(service.inbox, one.dir, 'deep/loop'));
    const ingest = await one.ingest('', { unlisted: ['.', 'deep'], name: 'Old disk' });
    expect(ingest).toMatchObject({ status: 'completed', dialect: 'folder', name: 'Old disk' });
    expect(ingest.entries.map(({ origin }) => origin)).toContain('unlisted');
    for (const name of names) {
      const path = name.split('/').map(encodeURIComponent).join('/');
      expect(String(await service.bytes(`/${one.dir}/${path}`))).toBe(name);
    }
    expect((await one.ingest()).counts).toMatchObject({ total: 5, unchanged: 5 });
  });

  it('takes addresses from aliasPrefix, and refuses a folder that is not there', async () => {
    const { dir } = site({ 'docs/a b.pdf': 'a', 'other.pdf': 'b' });
    const options = { dir, unlisted: 'docs', aliasPrefix: '/files' };
    expect(outcomes(await service.ingest('', options))).toEqual(['created']);
    expect(String(await service.bytes('/files/docs/a%20b.pdf'))).toBe('a');
    for (const unlisted of ['absent', 'other.pdf', '../site1', '/etc']) {
      const { status, body } = await service.api(
        'POST',
        `/api/ingests?dir=${dir}&unlisted=${unlisted}`,
      );
      expect([status, body.detail]).toEqual([400, expect.stringContaining('unlisted')]);
    }
  });

  it('leaves alone what the manifest lists, however it is spelled and even if it fails', async () => {
    const one = site({
      'Photo.txt': 'a',
      'cafe\u0301.txt': 'b',
      'wrong.txt': 'c',
      'extra.txt': 'd',
    });
    const manifest = nativeManifest('photo.TXT', 'caf%C3%A9.txt', { path: 'wrong.txt', size: 9 });
    const expected = ['created', 'created', 'size_mismatch', 'created'];
    expect(outcomes(await one.ingest(manifest, { dryRun: true }))).toEqual(expected);
    const ingest = await one.ingest(manifest);
    expect(outcomes(ingest)).toEqual(expected);
    expect(ingest.entries.at(-1)).toMatchObject({
      origin: 'unlisted',
      source: one.url('extra.txt'),
    });
  });

  it('publishes nothing that the old site kept back, even when asked to make all public', async () => {
    const hidden = {
      'index.php': '<?php',
      '.git/config': 'x',
      'site.sql': 'x',
      'data.bin': 'x',
      'shop/.htaccess': '\uFEFFRequire all denied\r\n',
      'shop/2021/paid.pdf': 'x',
      'shop/listed.pdf': 'x',
    };
    const one = site({ ...hidden, 'free.pdf': 'free' });
    const manifest = wordPressExport({ url: one.url('shop/listed.pdf') });
    for (const options of [{}, { visibility: 'public', replace: true }]) {
      const ingest = await one.ingest(manifest, options);
      expect(new Set(await one.statuses(...Object.keys(hidden)))).toEqual(new Set([404]));
      expect(ingest.warnings).toContainEqual(
        expect.objectContaining({ kind: 'scripts_left_out', count: 3 }),
      );
      const reasons = ['listed.pdf', 'paid.pdf', 'site.sql', 'data.bin', 'free.pdf'].map((name) =>
        warningCodes(entryOf(ingest, name)).join(),
      );
      expect(reasons).toEqual([
        'private_denied',
        'private_denied',
        'private_sensitive',
        'private_unknown_type',
        '',
      ]);
    }
    await edit(await one.file('paid.pdf'), { visibility: 'public' });
    await one.ingest(manifest);
    expect(await one.statuses('shop/2021/paid.pdf', 'free.pdf')).toEqual([200, 200]);
  });

  it('applies the same rules to the entries that a manifest marks as linked', async () => {
    const files = { 'a.php': 'x', 'a.sql': 'x', 'a.zip': 'x', 'shop/a.pdf': 'x' };
    const one = site({ ...files, 'shop/.htaccess': 'deny from all' });
    const entries = Object.keys(files).map((path) => ({ path: one.url(path), origin: 'linked' }));
    await one.ingest(nativeManifest(entries), { unlisted: undefined });
    expect(await one.statuses(...Object.keys(files))).toEqual([404, 404, 200, 404]);
  });

  it('takes nothing from the folder when the manifest is the wrong file', async () => {
    const ingest = await site({ 'a.pdf': 'x' }).ingest('<html><p>Sign in</p></html>');
    expect(ingest).toMatchObject({ status: 'failed', counts: { total: 0 } });
  });
});

describe('copies of a picture', () => {
  it('become its renditions and follow it, while a namesake stays apart', async () => {
    const [sea, banner] = [await photo(900, 600), await photo(900, 600)];
    const copies = {
      'sea-300x200.png': await resized(sea, 300, 200),
      'sea-300x200.png.webp': await resized(sea, 300, 200, 'webp'),
      'sea-600x150.png': await resized(sea, 600, 150, 'png', 'top'),
      'sea-e1600000000123-150x150.png': await photo(150, 150),
      'sea-e1600000000123.png': await photo(400, 700),
      'sea.avif': await resized(sea, 90, 60, 'avif'),
    };
    const advert = await photo(728, 90);
    const one = site({
      ...copies,
      'sea.png': sea,
      'banner.png': banner,
      'banner-728x90.png': advert,
      'banner-728x90.png.webp': await resized(advert, 728, 90, 'webp'),
    });
    const library = {
      'sea.png': Object.keys(copies),
      'banner.png': [],
      'banner-728x90.png': ['banner-728x90.png.webp'],
    };
    await one.ingest();
    expect(await one.library()).toEqual(library);
    expect(new Set(outcomes(await one.ingest()))).toEqual(new Set(['unchanged']));

    await edit(await one.file('sea.png'), { visibility: 'private' });
    one.write({ 'sea-90x60.png': await resized(sea, 90, 60) });
    await one.ingest('', { visibility: 'public' });
    const paths = ['sea.png', 'sea-90x60.png', ...Object.keys(copies)];
    expect(new Set(await one.statuses(...paths))).toEqual(new Set([404]));

    await service.ok('DELETE', `/api/files/${(await one.file('sea.png')).id}`);
    one.write({ 'sea-30x20.png': await resized(sea, 30, 20) });
    expect((await one.ingest()).counts).toMatchObject({ created: 0, skipped: paths.length + 1 });
    await one.ingest('', { replace: true });
    expect((await one.library())['sea.png']).toHaveLength(paths.length);
    expect(new Set(await one.statuses(...paths, 'sea-30x20.png'))).toEqual(new Set([404]));
  });

  it('are the same files whether the folder or the export comes first', async () => {
    const sea = await photo(600, 400);
    const files = {
      'sea.png': sea,
      'small.png': await resized(sea, 60, 40),
      'sea-30x20.png': await resized(sea, 30, 20),
    };
    for (const folderFirst of [true, false]) {
      const one = site(files);
      const manifest = wordPressExport({ url: one.url('sea.png'), sizes: ['small.png'] });
      const steps = [() => one.ingest(), () => one.ingest(manifest, { unlisted: undefined })];
      for (const step of folderFirst ? steps : steps.toReversed()) await step();
      await one.ingest('', { stripPrefix: one.url().replace('https://', 'http://www.') });
      expect(await one.library()).toEqual({ 'sea.png': ['sea-30x20.png', 'small.png'] });
    }
  });

  it('survive a lost main file, which takes them back, and their privacy, when it is found', async () => {
    const sea = await photo(600, 400);
    const sizes = {
      'sea-60x40.png': await resized(sea, 60, 40),
      'sea-300x200.png': await resized(sea, 300, 200),
    };
    const one = site(sizes);
    const manifest = wordPressExport({
      url: one.url('sea.png'),
      sizes: [...Object.keys(sizes), 'sea-9x6.png'],
    });
    await one.ingest(manifest);
    const ingest = await one.ingest(manifest);
    expect([outcomes(ingest), warningCodes(ingest.entries[0])]).toEqual([
      ['source_not_found'],
      ['main_file_lost'],
    ]);
    expect(await one.library()).toEqual({ 'sea-300x200.png': ['sea-60x40.png'] });
    expect(await one.statuses('sea.png', ...Object.keys(sizes))).toEqual([404, 200, 200]);
    expect(await one.file('sea-300x200.png')).toMatchObject({ title: 'A picture' });

    await edit(await one.file('sea-300x200.png'), { visibility: 'private' });
    one.write({ 'sea.png': sea });
    expect(await service.ok('POST', `/api/ingests/${ingest.id}/retry?wait=true`)).toMatchObject({
      status: 'completed',
    });
    expect(await one.library()).toEqual({ 'sea.png': ['sea-300x200.png', 'sea-60x40.png'] });
    expect(await one.statuses('sea.png', ...Object.keys(sizes))).toEqual([404, 404, 404]);
  });
});

describe('undo', () => {
  const undo = ({ id }) => service.api('POST', `/api/ingests/${id}/undo?wait=true`);

  it('deletes what one ingest created and no more, and a later run brings it back', async () => {
    const sea = await photo(60, 40);
    const one = site({ 'old.png': sea });
    await one.ingest();
    const many = Array.from({ length: 210 }, (_, n) => [`${n}.txt`, `${n}`]);
    one.write({ ...Object.fromEntries(many), 'old-30x20.png': await resized(sea, 30, 20) });
    const ingest = await one.ingest();
    const secret = await one.file('7.txt');
    await edit(secret, { visibility: 'private' });

    expect((await undo(ingest)).body).toMatchObject({ status: 'undone', undoneFiles: 210 });
    expect(await one.library()).toEqual({ 'old.png': [] });
    expect(await one.statuses('1.txt', 'old.png')).toEqual([404, 200]);
    expect((await service.api('POST', `/api/ingests/${ingest.id}/retry`)).status).toBe(409);

    expect((await one.ingest()).counts).toMatchObject({ created: 211, unchanged: 1 });
    expect(await one.file('7.txt')).toMatchObject({ id: secret.id, visibility: 'private' });
    expect((await undo(ingest)).body).toMatchObject({ status: 'undone', undoneFiles: 210 });
    expect(await one.statuses('1.txt')).toEqual([200]);
  });

  it('takes back a wrong choice of visibility, and refuses a dry run', async () => {
    const one = site({ 'a.txt': 'a' });
    expect((await undo(await one.ingest('', { dryRun: true }))).status).toBe(409);
    await undo(await one.ingest('', { visibility: 'private' }));
    await one.ingest();
    expect(await one.statuses('a.txt')).toEqual([200]);
  });
});

describe('a private picture stays private', () => {
  const undo = ({ id }) => service.ok('POST', `/api/ingests/${id}/undo?wait=true`);
  const hide = async (one, name) => edit(await one.file(name), { visibility: 'private' });
  const listed = { unlisted: undefined };
  const publicNames = async (one) =>
    (await service.all('/api/files', { renditions: true }))
      .filter(
        ({ source, visibility }) => source?.includes(`/${one.dir}/`) && visibility === 'public',
      )
      .map(({ name }) => name);
  let sea, medium, small;
  beforeAll(async () => {
    sea = await photo(600, 400);
    [medium, small] = [await resized(sea, 300, 200), await resized(sea, 60, 40)];
  });

  it('when it is edited in WordPress, and when the edit is taken back, with no second file', async () => {
    const [edited, sizes] = ['sea-e1600000000123.png', ['sea-60x40.png']];
    const one = site({ 'sea.png': sea, 'sea-60x40.png': small, [edited]: medium });
    await one.ingest(wordPressExport({ url: one.url('sea.png'), sizes }), listed);
    await hide(one, 'sea.png');
    for (const [main, other] of [
      [edited, 'sea.png'],
      ['sea.png', edited],
    ]) {
      const manifest = wordPressExport({ url: one.url(main), sizes: [other, ...sizes] });
      await one.ingest(manifest, listed);
      await one.ingest(manifest, { ...listed, visibility: 'public' });
      expect(await one.library()).toEqual({ [main]: [other, ...sizes].sort() });
      expect(await publicNames(one)).toEqual([]);
    }
  });

  it('through repeated undos and public runs', async () => {
    const one = site({ 'a.txt': 'a', 'b.txt': 'b' });
    let ingest = await one.ingest();
    await hide(one, 'a.txt');
    await one.ingest(nativeManifest(one.url('b.txt')), { ...listed, visibility: 'private' });
    for (const visibility of [undefined, 'public']) {
      await undo(ingest);
      ingest = await one.ingest('', { visibility });
      await one.ingest('', { visibility });
      expect([ingest.counts.created, await publicNames(one)]).toEqual([2, []]);
    }
  });

  it('when an export lists what was only a copy, or one of its copies is denied', async () => {
    const files = { 'sea.png': sea, 'sea-scaled.png': medium };
    const manifestOf = (one) =>
      wordPressExport({ url: one.url('sea-scaled.png'), sizes: ['sea.png'] });
    const one = site(files);
    await one.ingest();
    await one.ingest(manifestOf(one), { visibility: 'private' });
    expect(await publicNames(one)).toEqual([]);

    const other = site({
      ...files,
      'sea-scaled.png': await photo(90, 60),
      '.htaccess': '<Files "sea.png">\nRequire all denied\n</Files>',
    });
    for (const status of ['created', 'unchanged']) {
      const { entries } = await other.ingest(manifestOf(other), listed);
      expect([entries[0].status, warningCodes(entries[0])]).toEqual([status, ['private_denied']]);
      expect(await other.statuses('sea.png', 'sea-scaled.png')).toEqual([404, 200]);
    }
  });

  it('when its main file has left the folder since it was taken', async () => {
    const one = site({ 'sea.png': sea, 'sea-300x200.png': medium, 'sea-60x40.png': small });
    await one.ingest();
    rmSync(join(service.inbox, one.dir, 'sea.png'));
    const sizes = ['sea-300x200.png', 'sea-60x40.png'];
    await one.ingest(wordPressExport({ url: one.url('sea.png'), sizes }), listed);
    await hide(one, 'sea.png');
    expect([await one.library(), await publicNames(one)]).toEqual([{ 'sea.png': sizes }, []]);
  });

  it('when a copy stands in for it, whatever turns up or is undone', async () => {
    const one = site({ 'sea-300x200.png': medium });
    const manifest = wordPressExport({ url: one.url('sea.png'), sizes: ['sea-300x200.png'] });
    const first = await one.ingest(manifest);
    await hide(one, 'sea-300x200.png');
    one.write({ 'sea-60x40.png': small });
    await one.ingest(manifest);
    const withStandIn = [{ 'sea-300x200.png': ['sea-60x40.png'] }, []];
    expect([await one.library(), await publicNames(one)]).toEqual(withStandIn);

    one.write({ 'sea.png': sea });
    await undo(await one.ingest(manifest));
    expect([await one.library(), await publicNames(one)]).toEqual(withStandIn);
    await undo(first);
    await one.ingest(manifest);
    expect([Object.keys(await one.library()), await publicNames(one)]).toEqual([['sea.png'], []]);
  });
});

it('fails each name that is not UTF-8, in a way that does not pass for a lost file', async () => {
  const one = site({ 'a.txt': 'a' });
  const inLatin1 = (name) => Buffer.from(join(service.inbox, one.dir, name), 'latin1');
  for (const name of ['müller.pdf', 'möller.pdf']) writeFileSync(inLatin1(name), name);
  mkdirSync(inLatin1('bücher'));
  const failed = (await one.ingest()).entries.filter(({ error }) => error);
  expect(failed.map(({ source, error }) => [source, error.code]).sort()).toEqual(
    ['b%FCcher', 'm%F6ller.pdf', 'm%FCller.pdf'].map((name) => [
      one.url(name),
      'source_unreadable',
    ]),
  );
});

it('names every host that a dry run would need allowed', async () => {
  const manifest = nativeManifest(
    'http://a.invalid/1.jpg',
    'https://b.invalid/2.jpg',
    'http://a.invalid/3.jpg',
  );
  const { hostsToAllow } = await service.ingest(manifest, { dryRun: true });
  expect(hostsToAllow.sort()).toEqual(['a.invalid', 'b.invalid']);
});
