import { readFileSync } from 'node:fs';
import type { Page } from 'playwright-core';
import sharp from 'sharp';
import { beforeAll, expect, it } from 'vitest';
import { useBrowser } from '../../support/browser.js';
import { twoTone } from '../../support/pictures.js';
import { describeWith } from '../../support/programs.js';
import { eventually, query, type Service } from '../../support/service.js';
import { startSite, startWithSamples, watchWire } from './site.js';

const RED = [255, 0, 0];
const BLUE = [0, 0, 255];
const HALVES = `<svg xmlns="http://www.w3.org/2000/svg" width="400" height="400" viewBox="0 0 400 400">
<rect width="400" height="400" fill="red"/><rect y="50" width="200" height="200" fill="blue"/></svg>`;

const loadedPictures = (page: Page) =>
  page.$$eval('img', async (images) => {
    await Promise.all(images.map((image) => image.decode()));
    return images.map(({ currentSrc, naturalWidth }) => ({ currentSrc, naturalWidth }));
  });

/** The colour on screen near the bottom right corner of the picture. */
async function cornerColour(page: Page) {
  await loadedPictures(page);
  const pixels = await sharp(await page.locator('img').screenshot())
    .removeAlpha()
    .resize(10, 10, { fit: 'fill', kernel: 'nearest' })
    .raw()
    .toBuffer();
  return [...pixels.subarray(-3)];
}

function snippet(language: string, service: Service) {
  const page = readFileSync('docs/embedding.md', 'utf8');
  const code = new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 's').exec(page)![1];
  return code.replaceAll('http://127.0.0.1:3000', service.url);
}

describeWith('chromium', 'pictures on another origin', () => {
  const newPage = useBrowser();
  let service: Service;
  let show: Awaited<ReturnType<typeof startSite>>;
  beforeAll(async () => {
    [service, show] = await Promise.all([startWithSamples(), startSite()]);
  });
  const embed = (id: string, options = {}) =>
    service.ok('GET', `/api/files/${id}/embed${query(options)}`);

  it.each([
    [600, 1, 640],
    [600, 2, 1200],
    [1800, 1, 1600],
  ])('a window of %i at %ix picks the variant of %i', async (width, deviceScaleFactor, picked) => {
    const page = await newPage({ viewport: { width, height: 800 }, deviceScaleFactor });
    const answered = page.waitForResponse(/format=auto/);
    await show(page, (await embed('dawn.jpg')).html);
    expect((await loadedPictures(page))[0].currentSrc).toContain(`width=${picked}&`);
    expect((await answered).headers()['content-type']).toBe('image/avif');
  });

  it('a private TIFF master shows', async () => {
    const tiff = await twoTone(200, 100).tiff({ compression: 'lzw' }).toBuffer();
    const file = await service.upload(tiff, { visibility: 'private' });
    const page = await newPage();
    await show(page, (await embed(file.id)).html);
    expect((await cornerColour(page)).map((value) => Math.round(value / 255) * 255)).toEqual(BLUE);
  });

  it('a canvas can read one', async () => {
    const file = await service.upload(await twoTone(64, 64).png().toBuffer());
    const page = await newPage();
    await show(page, `<img crossorigin="anonymous" src="${file.url}?width=32">`);
    const pixel = await page.$eval('img', (image) => {
      const context = document.createElement('canvas').getContext('2d')!;
      context.drawImage(image, 0, 0);
      return [...context.getImageData(2, 2, 1, 1).data];
    });
    expect(pixel).toEqual([...RED, 255]);
  });

  it('an SVG renders whole, by a view fragment, and from a data URI', async () => {
    const { id } = await service.upload(HALVES);
    const page = await newPage();
    const whole = await embed(id);
    await show(page, whole.html);
    expect(await cornerColour(page)).toEqual(RED);
    await show(page, (await embed(id, { fragment: 'svgView(viewBox(0,50,200,200))' })).html);
    expect(await cornerColour(page)).toEqual(BLUE);
    await show(page, `<img src="${whole.dataUri}">`);
    expect(await cornerColour(page)).toEqual(RED);
  });

  it('a reload of stale pictures gives 304s', async () => {
    const file = await service.upload(await twoTone(64, 64).png().toBuffer());
    await service.ok('PATCH', `/api/files/${file.id}`, { maxAge: 1 });
    const page = await newPage();
    const wire = await watchWire(page);
    await show(page, `<img src="${file.url}"><img src="${file.url}?width=32&format=auto">`);
    const staleAt = Date.now() + 2000;
    await eventually(() => wire.length === 2 && Date.now() > staleAt);
    await page.reload();
    await eventually(() => wire.length === 4);
    expect(wire.map(({ status }) => status)).toEqual([200, 200, 304, 304]);
    expect(await loadedPictures(page)).toMatchObject([{ naturalWidth: 64 }, { naturalWidth: 32 }]);
  });

  it("the manual's plain HTML works", async () => {
    const page = await newPage({ viewport: { width: 600, height: 800 } });
    await show(page, snippet('html', service));
    expect(await loadedPictures(page)).toMatchObject([
      { currentSrc: expect.stringContaining('width=640') },
      { naturalWidth: 256 },
    ]);
    await page.waitForFunction(() =>
      [...document.querySelectorAll<HTMLMediaElement>('video, audio')].every(
        (player) => player.duration > 11,
      ),
    );
    const [download] = await Promise.all([page.waitForEvent('download'), page.click('a')]);
    expect(download.suggestedFilename()).toBe('field-guide.pdf');
  });

  it("the manual's next/image loader takes an id, a versioned URL or a private link", async () => {
    const file = await service.upload(await twoTone(800, 80).png().toBuffer(), {
      visibility: 'private',
    });
    const sources = [
      'dawn.jpg',
      (await service.ok('GET', '/api/files/night.jpg')).versionedUrl,
      (await service.ok('POST', `/api/files/${file.id}/links`)).url,
    ];
    const module = `data:text/javascript,${encodeURIComponent(snippet('js', service))}`;
    const { default: loader } = await import(module);
    const page = await newPage();
    await show(page, sources.map((src) => `<img src="${loader({ src, width: 384 })}">`).join(''));
    const widths = (await loadedPictures(page)).map((image) => image.naturalWidth);
    expect(widths).toEqual([384, 384, 384]);
  });
});
