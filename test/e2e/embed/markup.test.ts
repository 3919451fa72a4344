import { readFileSync, writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { twoTone } from '../../support/pictures.js';
import { query, startService, type Service } from '../../support/service.js';

let service: Service;
beforeAll(async () => {
  service = await startService({
    STOWAGE_PUBLIC_URL: 'https://cdn.example/assets',
    STOWAGE_IMAGE_WIDTHS: '16,100,200,400',
    STOWAGE_IMAGE_MAX_PIXELS: '1000000',
  });
});

const embed = (file: { id: string }, options = {}) =>
  service.ok('GET', `/api/files/${file.id}/embed${query(options)}`);

async function uploadPicture(width: number, height: number, format = 'jpeg', options = {}) {
  const bytes = await twoTone(width, height)
    .toFormat(format as 'jpeg')
    .toBuffer();
  return service.upload(bytes, { name: `my, picture.${format}`, ...options });
}

const descriptors = (srcset: string) => srcset.split(', ').map((item) => item.split(' ')[1]);

describe('the markup of a picture', () => {
  it('has its size, its alt text and each width up to its own', async () => {
    const file = await uploadPicture(300, 150);
    await service.ok('PATCH', `/api/files/${file.id}`, { title: 'Title', alt: 'Red and blue' });
    const { html, srcset, expiresAt } = await embed(file);
    const url = file.versionedUrl;
    expect(url).toMatch(/^https:\/\/cdn\.example\/assets\/media\/[^\s,]+$/);
    expect(srcset).toBe(
      [100, 200, 300].map((width) => `${url}&width=${width}&format=auto ${width}w`).join(', '),
    );
    expect(html).toBe(
      `<img src="${url}" srcset="${srcset.replaceAll('&', '&amp;')}" sizes="(max-width: 300px) 100vw, 300px" width="300" height="150" alt="Red and blue" loading="lazy" decoding="async" style="max-width:100%;height:auto">`,
    );
    expect(expiresAt).toBeNull();
  });

  it('promises no width that cannot be had', async () => {
    const srcsetOf = async (width: number, height: number) =>
      (await embed(await uploadPicture(width, height))).srcset;
    expect(descriptors(await srcsetOf(900, 10))).toEqual(['100w', '200w', '400w']);
    expect(descriptors(await srcsetOf(10, 10))).toEqual(['10w']);
    expect(await srcsetOf(1001, 1000)).toBeNull();
  });

  it('shows a TIFF through a variant, and links to one that is too large for that', async () => {
    expect((await embed(await uploadPicture(50, 50, 'tiff'))).html).toMatch(
      /^<img src="[^"]+&amp;width=1920"/,
    );
    expect((await embed(await uploadPicture(1001, 1000, 'tiff'))).html).toMatch(/^<a href=/);
  });

  it('shows one view of a drawing, in the shape of that view', async () => {
    const file = await service.upload(readFileSync('examples/demo/media/compass.svg'));
    const fragment = 'svgView(viewBox(0,50,200,100))';
    const { html, srcset } = await embed(file, { fragment: `#${fragment}` });
    expect(html).toContain(`src="${file.versionedUrl}#${fragment}" width="400" height="200"`);
    expect(srcset).toBeNull();
  });

  it('of a private file holds one link, good for six hours unless told otherwise', async () => {
    const file = await uploadPicture(300, 150, 'png', { visibility: 'private' });
    const hoursLeft = ({ expiresAt }) => (Date.parse(expiresAt) - Date.now()) / 3_600_000;
    const answer = await embed(file);
    const tokens = answer.html.match(/token=[\w.-]+/g);
    expect([tokens.length, new Set(tokens).size]).toEqual([4, 1]);
    expect(Math.round(hoursLeft(answer))).toBe(6);
    expect(hoursLeft(await embed(file, { expiresIn: 60 }))).toBeLessThan(0.02);
  });
});

describe('the markup of other files', () => {
  it('has a source for each encoding of a video, with a link for a private one', async () => {
    const mp4 = await service.upload('a', { name: 'a.mp4' });
    const webm = await service.upload('b', { name: 'a.webm', visibility: 'private' });
    const ogg = await service.upload('c', { name: 'a.ogv' });
    const sources = [`${webm.id}, ${mp4.id}`, ogg.id, webm.id];
    const { html, expiresAt } = await embed(mp4, { sources, fragment: 't=10,20' });
    expect(html).toMatch(
      /^<video controls playsinline preload="metadata" style="[^"]+">.*<\/video>$/s,
    );
    expect(html.match(/<source .*>/g)).toEqual([
      `<source src="${mp4.versionedUrl}#t=10,20" type="video/mp4">`,
      expect.stringMatching(/a\.webm\?token=[\w.-]+#t=10,20" type="video\/webm">$/),
      `<source src="${ogg.versionedUrl}#t=10,20" type="video/ogg">`,
    ]);
    expect(Date.parse(expiresAt)).toBeGreaterThan(Date.now());
  });

  it.each([
    ['a.mp3', /^<audio controls [^>]*>\s*<source [^>]* type="audio\/mpeg">/],
    ['a.pdf', /^<object data="[^"]+" type="application\/pdf".*<a href=.*<\/object>$/s],
    ['a.html', /^<a href="[^"]+&amp;download" download="a.html">a.html<\/a>$/],
    ['a.psd', /^<a href=/],
  ])('suits %s', async (name, pattern) => {
    expect((await embed(await service.upload('x', { name }))).html).toMatch(pattern);
  });

  it('refuses options that cannot be met', async () => {
    const video = await service.upload('a', { name: 'a.mp4' });
    const sound = await service.upload('b', { name: 'a.mp3' });
    const text = await service.upload('c', { name: 'a.txt' });
    const statusOf = async (id: string, options: object) =>
      (await service.api('GET', `/api/files/${id}/embed${query(options)}`)).status;
    expect(await statusOf('nothing', {})).toBe(404);
    expect(await statusOf(video.id, { sources: 'nothing' })).toBe(404);
    expect(await statusOf(video.id, { sources: sound.id })).toBe(400);
    expect(await statusOf(text.id, { sources: video.id })).toBe(400);
    expect(await statusOf(video.id, { expiresIn: 'soon' })).toBe(400);
    expect(await statusOf(video.id, { colour: 'red' })).toBe(400);
  });
});

describe('a data URI', () => {
  it('holds the exact bytes, up to 256 KiB', async () => {
    const bytes = Buffer.alloc(256 * 1024, 'é');
    const { dataUri } = await embed(await service.upload(bytes, { name: 'a.txt' }));
    expect(dataUri).toBe(`data:text/plain;charset=utf-8;base64,${bytes.toString('base64')}`);
    expect((await embed(await service.upload(Buffer.alloc(256 * 1024 + 1)))).dataUri).toBeNull();
    expect((await embed(await service.upload(''))).dataUri).toMatch(/;base64,$/);
  });

  it('is not broken by a comma in the type', async () => {
    const file = await service.upload('abc', { name: 'a.mp4' });
    const contentType = 'video/mp4; codecs="avc1.42E01E, mp4a.40.2"';
    await service.ok('PATCH', `/api/files/${file.id}`, { contentType });
    expect((await embed(file)).dataUri).toBe('data:video/mp4;base64,YWJj');
  });

  it('is never made of part of a file', async () => {
    const file = await service.upload('to be cut short');
    writeFileSync(service.storedCopies('to be cut short')[0], 'to be');
    expect((await service.api('GET', `/api/files/${file.id}/embed`)).status).toBe(503);
  });
});
