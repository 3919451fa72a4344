import { readFileSync } from 'node:fs';
import sharp from 'sharp';
import { beforeAll, describe, expect, it } from 'vitest';
import { fileWhen } from '../../support/media.js';
import { twoTone } from '../../support/pictures.js';
import { writeFiles } from '../../support/scratch.js';
import { eventually, startService, type Service } from '../../support/service.js';

let service: Service;
beforeAll(async () => {
  service = await startService({ STOWAGE_IIIF_MAX_SIDE: '512' });
});

const textAt = async (url: string) => String(await service.bytes(url));
const manifestAt = async (url: string) => JSON.parse(await textAt(`${url}/manifest.json`));
const bodyOf = (canvas) => canvas.items[0].items[0].body;
const labelsOf = (items) => items.map(({ label }) => label.none[0]);

const picture = async (name: string, width: number, options = {}) =>
  service.upload(await twoTone(width, 100).png().toBuffer(), { name, ...options });
const gallery = (files, details = {}) =>
  service.ok('POST', '/api/collections', {
    title: 'Gallery',
    fileIds: files.map(({ id }) => id),
    ...details,
  });

describe('a manifest', () => {
  it('has a canvas for each picture, and offers other files as downloads', async () => {
    const note = await service.upload('words', { name: 'note.txt' });
    const [wide, small] = [await picture('wide.png', 1024), await picture('small.png', 50)];
    const metadata = [{ label: 'Place', value: 'Hills' }];
    const { url } = await gallery([wide, note, small], { description: 'Two', metadata });
    const manifest = await manifestAt(url);
    expect(manifest).toMatchObject({
      '@context': 'http://iiif.io/api/presentation/3/context.json',
      id: `${url}/manifest.json`,
      label: { none: ['Gallery'] },
      summary: { none: ['Two'] },
      metadata: [{ label: { none: ['Place'] }, value: { none: ['Hills'] } }],
      items: [
        { width: 1024, height: 100, rendering: [{ id: wide.url }] },
        { width: 50, label: { none: ['small.png'] } },
      ],
      rendering: [{ id: note.url, type: 'Text', format: 'text/plain' }],
    });
    const [canvas] = manifest.items;
    expect(canvas.items[0].items[0].target).toBe(canvas.id);
    const body = bodyOf(canvas);
    expect(body).toMatchObject({ width: 512, height: 50, format: 'image/jpeg' });
    for (const id of [body.id, `${body.service[0].id}/info.json`, canvas.thumbnail[0].id, url]) {
      expect((await service.fetch(id)).status, id).toBe(200);
    }
  });

  it('shows the best copy of each page of a book that one may see', async () => {
    const noise = { type: 'gaussian', mean: 128, sigma: 40 } as const;
    const scan = (side: number, options = {}) =>
      sharp({ create: { width: side, height: side, channels: 3, background: 'red', ...options } })
        .png()
        .toBuffer();
    const copies = {
      THUMB: await scan(20),
      STRAIGHTENED: await scan(104),
      ACCESS: await scan(100, { noise }),
      MASTER: await scan(200),
    };
    writeFiles(service.inbox, { ...copies, 'book.pdf': '%PDF-1.4' });
    const group = (role: string, path = role) =>
      `<fileGrp USE="${role}"><file ID="${role}"><FLocat xlink:href="${path}"/></file></fileGrp>`;
    const roles = Object.keys(copies);
    const { collectionId } = await service.ingest(
      `<mets><fileSec>${roles.map((role) => group(role)).join('')}${group('PDF', 'book.pdf')}</fileSec>
        <structMap TYPE="PHYSICAL"><div><fptr FILEID="PDF"/>
          <div ORDER="2" LABEL="Back"><fptr FILEID="THUMB"/></div>
          <div ORDER="1">${roles.map((role) => `<fptr FILEID="${role}"/>`).join('')}</div>
        </div></structMap></mets>`,
      { privateRoles: 'MASTER' },
    );
    const manifest = await manifestAt(`/collections/${collectionId}`);
    expect(labelsOf(manifest.items)).toEqual(['1', 'Back']);
    expect(manifest.items[0].width).toBe(100);
    expect(labelsOf(manifest.items[0].rendering)).toEqual(['THUMB', 'STRAIGHTENED', 'ACCESS']);
    expect(labelsOf(manifest.rendering)).toEqual(['book.pdf']);
    const link = await service.ok('POST', `/api/collections/${collectionId}/links`, {});
    expect((await manifestAt(link.url)).items[0].width).toBe(200);
  });

  it('gives sound and video their duration, artwork and subtitles', async () => {
    const sample = (name: string) => readFileSync(`examples/demo/media/${name}`);
    const parts = [
      { 'tune.mp3': sample('music-box.mp3'), 'cover.png': sample('bloom.png') },
      {
        'film.mp4': sample('sunrise.mp4'),
        'film.fr.srt': '1\n00:00:01,000 --> 00:00:02,000\nOui\n',
      },
    ];
    for (const files of parts) writeFiles(service.inbox, files);
    const file = (name: string) => `<file ID="${name}"><FLocat xlink:href="${name}"/></file>`;
    const division = (files: object) =>
      `<div>${Object.keys(files)
        .map((name) => `<fptr FILEID="${name}"/>`)
        .join('')}</div>`;
    const { collectionId } = await service.ingest(
      `<mets><fileSec>${parts.flatMap(Object.keys).map(file).join('')}</fileSec>
        <structMap TYPE="PHYSICAL"><div>${parts.map(division).join('')}</div></structMap></mets>`,
    );
    const [sound, film] = await eventually(async () => {
      const { items } = await manifestAt(`/collections/${collectionId}`);
      return items.length === 2 && items;
    });
    const duration = expect.closeTo(12, 0);
    expect(sound).toMatchObject({ duration, accompanyingCanvas: { width: 800 } });
    expect(bodyOf(sound)).toMatchObject({ type: 'Sound', format: 'audio/mpeg', duration });
    expect(film).toMatchObject({ duration, width: 960, height: 600 });
    expect(bodyOf(film)).toMatchObject({ type: 'Video', format: 'video/mp4', width: 960 });
    const captions = film.annotations[0].items[0].body;
    expect(captions).toMatchObject({ format: 'text/vtt', language: 'fr' });
    expect(await textAt(captions.id)).toMatch(/^WEBVTT[^]*Oui/);
  });

  it('can be read from any origin, and is revalidated', async () => {
    const collection = await gallery([await picture('one.png', 51)]);
    const ask = (headers = {}) => service.fetch(`${collection.url}/manifest.json`, { headers });
    const { headers } = await ask();
    expect(Object.fromEntries(headers)).toMatchObject({
      'access-control-allow-origin': '*',
      'cache-control': 'no-cache',
      'content-type': expect.stringMatching(/^application\/ld\+json;profile=".*presentation/),
    });
    const condition = { 'if-none-match': headers.get('etag') };
    expect((await ask(condition)).status).toBe(304);
    await service.ok('PATCH', `/api/collections/${collection.id}`, { title: 'Renamed' });
    expect((await ask(condition)).status).toBe(200);
  });
});

describe('a manifest and a viewer page', () => {
  it('tell nothing of private files, except under a link', async () => {
    const secret = await picture('secret.png', 52, { visibility: 'private' });
    const open = await picture('open.png', 53);
    const [mixed, closed] = [await gallery([secret, open]), await gallery([secret])];
    const onlyOpen = await gallery([open]);
    for (const path of ['', '/manifest.json']) {
      const seen = (await textAt(mixed.url + path)).replaceAll(mixed.id, onlyOpen.id);
      expect(seen).toBe(await textAt(onlyOpen.url + path));
      const [hidden, unknown] = await Promise.all(
        [closed.url, `/collections/${'0'.repeat(32)}`].map((url) => service.fetch(url + path)),
      );
      expect([hidden.status, await hidden.text()]).toEqual([404, await unknown.text()]);
    }

    const link = await service.ok('POST', `/api/collections/${mixed.id}/links`, {});
    const { items } = await manifestAt(link.url);
    expect(labelsOf(items)).toEqual(['secret.png', 'open.png']);
    const urls = [bodyOf(items[0]).id, items[0].thumbnail[0].id, items[0].rendering[0].id];
    for (const url of [...urls, link.url, `${link.url}/manifest.json`]) {
      expect((await service.fetch(url)).headers.get('cache-control'), url).toMatch(/^private/);
    }
    await service.ok('DELETE', `/api/collections/${mixed.id}/links`);
    for (const url of [...urls, link.url]) expect((await service.fetch(url)).status).toBe(403);
  });

  it("keep users' text as text", async () => {
    const text = '<img src=x onerror="go()">';
    const file = await picture('one.png', 54);
    await service.ok('PATCH', `/api/files/${file.id}`, { title: text, alt: text, caption: text });
    const metadata = [{ label: text, value: text }];
    const { url } = await gallery([file], { title: text, description: text, metadata });
    expect(await textAt(url)).not.toMatch(/<img src=x|onerror="/);
    const manifest = await manifestAt(url);
    const escaped = { none: ['<span>&#60;img src=x onerror="go()"&#62;</span>'] };
    expect(manifest).toMatchObject({
      label: { none: [text] },
      summary: escaped,
      metadata: [{ value: escaped }],
      items: [{ summary: escaped }],
    });
  });

  it('give way to aliases', async () => {
    const { id } = await gallery([await picture('one.png', 55)]);
    const aliases = [`/collections/${id}`, `/collections/${id}/manifest.json`];
    const old = await service.upload('the old answer');
    await service.ok('PATCH', `/api/files/${old.id}`, { aliases });
    for (const path of aliases) expect(await textAt(path)).toBe('the old answer');
  });

  it("let no alias replace a script that runs on the console's origin", async () => {
    const { url } = await gallery([await picture('one.png', 56)]);
    const script = /<script [^>]*src="([^"]+)"/.exec(await textAt(url))?.[1];
    const { id } = await service.upload('alert(1)', { name: 'own.js' });
    for (const path of [new URL(script, url).pathname, '/collections/player/hls-player.js']) {
      const { body } = await service.api('PATCH', `/api/files/${id}`, { aliases: [path] });
      expect(body.code).toBe('alias_hidden');
      expect(await textAt(path)).not.toBe('alert(1)');
    }
  });
});

describe('a TIFF with several pages', () => {
  const tiff = readFileSync('test/fixtures/media/two-pages.tif');
  const pixelsAt = async (url: string) =>
    sharp(await service.bytes(url))
      .raw()
      .toBuffer();

  it('has a canvas, an image service and a place in the viewer for each', async () => {
    const file = await service.upload(tiff, { name: 'fax.tif', visibility: 'private' });
    await fileWhen(service, file, ({ pages }) => pages);
    const { id } = await gallery([file, await picture('after.png', 53)]);
    const { url } = await service.ok('POST', `/api/collections/${id}/links`, {});
    const { items } = await manifestAt(url);
    expect(labelsOf(items)).toEqual(['fax.tif, page 1', 'fax.tif, page 2', 'after.png']);
    expect(new Set(items.map((canvas) => canvas.id)).size).toBe(3);
    expect((await textAt(url)).match(/(?<=<li value=")\d+/g)).toEqual(['1', '2', '3']);

    const [first, second] = items.map((canvas) => bodyOf(canvas).service[0].id);
    const { width, height } = await sharp(tiff, { page: 1 }).metadata();
    expect(items[1]).toMatchObject({ width, height });
    expect(JSON.parse(await textAt(`${second}/info.json`))).toMatchObject({
      id: second,
      width,
      height,
    });
    for (const view of ['full/20,20/0/default.jpg', 'full/20,20/0/default.png']) {
      expect(await pixelsAt(`${second}/${view}`)).not.toEqual(await pixelsAt(`${first}/${view}`));
    }
    for (const path of [`${first};3`, `/iiif/3/${file.id};2`]) {
      expect((await service.fetch(`${path}/info.json`)).status, path).toBe(404);
    }
  });

  it('is not repeated in each part that shares it', async () => {
    writeFiles(service.inbox, { 'shared.tif': tiff });
    const { collectionId, entries } = await service.ingest(
      `<mets><fileSec><file ID="f"><FLocat href="shared.tif"/></file></fileSec>
        <structMap><div>${'<div><fptr FILEID="f"/></div>'.repeat(3)}</div></structMap></mets>`,
    );
    await fileWhen(service, { id: entries[0].fileId }, ({ pages }) => pages);
    expect((await manifestAt(`/collections/${collectionId}`)).items).toHaveLength(3);
    expect(await textAt(`/collections/${collectionId}`)).toContain('The file has 1 more page.');
  });
});
