import type { Frame, Page } from 'playwright-core';
import { beforeAll, expect, it } from 'vitest';
import { useBrowser } from '../../support/browser.js';
import { button, expectUsable, link, sees, watch } from '../../support/console-pages.js';
import { twoTone } from '../../support/pictures.js';
import { describeWith } from '../../support/programs.js';
import { writeFiles } from '../../support/scratch.js';
import { eventually, type Service } from '../../support/service.js';
import { sample, startSite, startWithSamples } from './site.js';

describeWith('chromium', 'the viewer page', () => {
  const newPage = useBrowser();
  let service: Service;
  let book: { id: string; url: string };

  const gallery = (title: string, fileIds: string[]) =>
    service.ok('POST', '/api/collections', { title, fileIds, description: 'Some words' });

  beforeAll(async () => {
    service = await startWithSamples();
    await service.upload(await twoTone(3000, 2000).tiff().toBuffer(), { id: 'map.tif' });
    await service.ok('PATCH', '/api/files/dawn.jpg', { title: 'Dawn', caption: 'Seen at six' });
    book = await gallery('Hills', ['map.tif', 'dawn.jpg', 'night.jpg']);
  });

  const showing = (page: Page | Frame, label: string) =>
    page.locator('#label').getByText(label, { exact: true }).waitFor();

  /** Waits for the two-tone picture to be drawn: red left of the middle, and blue right of it. */
  const drawn = (page: Page | Frame) =>
    eventually(() =>
      page.evaluate(() => {
        const canvas = document.querySelector<HTMLCanvasElement>('#zoom canvas');
        if (!canvas?.width) return false;
        const at = (x: number) =>
          canvas.getContext('2d')!.getImageData(x * canvas.width, canvas.height / 2, 1, 1).data;
        return at(0.4)[0] > 240 && at(0.6)[2] > 240;
      }),
    );

  it('zooms to full detail and turns pages by keyboard, asking no other host', async () => {
    const page = await newPage();
    const faults = watch(page, service.url);
    await page.goto(book.url);
    expect(await page.title()).toBe('Hills');
    await drawn(page);

    const detail = page.waitForResponse(/\/\d+,\d+,512,512\/512,512\//);
    for (const key of ['+', '+', 'ArrowRight']) await page.keyboard.press(key);
    expect((await detail).status()).toBe(200);
    await showing(page, 'map.tif');
    for (const [key, label] of [
      ['PageDown', 'Dawn'],
      ['ArrowRight', 'night.jpg'],
      ['Home', 'map.tif'],
      ['End', 'night.jpg'],
      ['ArrowLeft', 'Dawn'],
    ]) {
      await page.keyboard.press(key);
      await showing(page, label);
    }
    await sees(page, 'Seen at six');
    await page.reload();
    await showing(page, 'Dawn');
    await expectUsable(page);

    await button(page, 'Details').press('Enter');
    await sees(page, 'Some words');
    expect(await link(page, 'dawn.jpg').getAttribute('href')).toContain('?download');
    await expectUsable(page);
    expect(faults).toEqual([]);
  });

  it('turns pages by swiping on a phone, and has the contents behind a button', async () => {
    const viewport = { width: 320, height: 600 };
    const page = await newPage({ viewport, isMobile: true, hasTouch: true });
    await page.goto(book.url);
    await drawn(page);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(320);

    const session = await page.context().newCDPSession(page);
    // A flick, however slow the machine is. Chromium can take the tap after one as "stop scrolling".
    let timestamp = Date.now() / 1000 - 0.1;
    for (const [type, x] of [
      ['touchStart', 280],
      ['touchMove', 180],
      ['touchMove', 60],
      ['touchEnd', null],
    ] as const) {
      const touchPoints = x === null ? [] : [{ x, y: 300 }];
      timestamp += 0.01;
      await session.send('Input.dispatchTouchEvent', { type, touchPoints, timestamp });
    }
    await showing(page, 'Dawn');
    await button(page, 'Contents').tap();
    await link(page, 'night.jpg').tap();
    await showing(page, 'night.jpg');
    await page.locator('#contents').waitFor({ state: 'hidden' });
  });

  it("shows private pictures in another site's frame, until the link is revoked", async () => {
    const visibility = 'private';
    const first = await service.upload(await twoTone(900, 600).png().toBuffer(), { visibility });
    const second = await service.upload(sample('dunes.jpg'), { visibility });
    const { id } = await gallery('Closed', [first.id, second.id]);
    const page = await newPage();
    const show = await startSite();
    await show(page, (await service.ok('GET', `/api/collections/${id}/embed`)).html);
    const frame = await eventually(() => page.frame({ url: /collections/ }));
    await drawn(frame);
    await service.ok('DELETE', `/api/collections/${id}/links`);
    await frame.getByRole('button', { name: 'Next' }).click();
    await frame.getByRole('alert').getByText('revoked').waitFor();
  });

  it('plays the recording that is chosen from a list', async () => {
    const { url } = await gallery('Episodes', ['field-guide.pdf', 'music-box.mp3', 'sunrise.mp4']);
    const page = await newPage();
    const faults = watch(page, service.url);
    await page.goto(url);
    await page.locator('#player').getByRole('link', { name: 'field-guide.pdf' }).waitFor();
    for (const [name, tag] of [
      ['music-box.mp3', 'audio'],
      ['sunrise.mp4', 'video'],
    ]) {
      await page.locator('#contents').getByText(name).click();
      await eventually(() =>
        page.locator(tag).evaluate((player: HTMLMediaElement) => player.currentTime > 0),
      );
      await expectUsable(page);
    }
    expect(faults).toEqual([]);
  });

  it('reaches any part of a long collection, holding one stretch of it', async () => {
    const ids = Array.from({ length: 1010 }, (_, index) => `${index + 1}.txt`);
    writeFiles(service.inbox, Object.fromEntries(ids.map((id) => [id, id])));
    const entries = ids.map((id) => `<file id="${id}" path="${id}"/>`).join('');
    await service.ingest(`<manifest>${entries}</manifest>`, { mode: 'in-place' });
    const page = await newPage();
    await page.goto(`${(await gallery('Long', ids)).url}#page=501`);
    await showing(page, '501.txt');
    for (const [key, label] of [
      ['PageUp', '500.txt'],
      ['End', '1010.txt'],
    ]) {
      await page.keyboard.press(key);
      await showing(page, label);
    }
    await sees(page, 'of 1010');
    expect(await page.locator('#contents li').count()).toBe(10);
  });

  it('lists its pictures without script', async () => {
    const page = await newPage({ javaScriptEnabled: false });
    await page.goto(`${book.url}/`);
    const picture = page.waitForResponse(/\/iiif\/3\//);
    await link(page, 'map.tif').click();
    expect((await picture).headers()['content-type']).toBe('image/jpeg');
  });
});
