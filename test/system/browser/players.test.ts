import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { beforeAll, expect, it } from 'vitest';
import { useBrowser } from '../../support/browser.js';
import { describeWith, programPath } from '../../support/programs.js';
import { scratchDirectory } from '../../support/scratch.js';
import { eventually, query, startService, type Service } from '../../support/service.js';
import { sample, startSite, startWithSamples, watchWire } from './site.js';

/** Resolves once the player has really advanced from where it was put. */
async function playFrom(page: Page, seconds: number) {
  await page.$eval(
    'video, audio',
    async (player: HTMLMediaElement, start) => {
      player.currentTime = start;
      await player.play();
    },
    seconds,
  );
  await page.waitForFunction((start) => {
    const player = document.querySelector<HTMLMediaElement>('video, audio')!;
    return !player.seeking && player.currentTime > start + 0.2;
  }, seconds);
}

/** Ten minutes by default, far more than a browser reads ahead, so that a seek needs a new range. */
function longVideo(loops = 49) {
  const path = join(scratchDirectory(), 'long.mp4');
  const options = `-v error -stream_loop ${loops} -i examples/demo/media/sunrise.mp4 -c copy`;
  execFileSync(programPath('ffmpeg'), [...options.split(' '), '-movflags', '+faststart', path]);
  return readFileSync(path);
}

describeWith(['chromium', 'ffmpeg'], 'players on another origin', () => {
  const newPage = useBrowser();
  let service: Service;
  let show: Awaited<ReturnType<typeof startSite>>;
  beforeAll(async () => {
    [service, show] = await Promise.all([startWithSamples(), startSite()]);
  });
  const markupOf = async (id: string, options = {}) =>
    (await service.ok('GET', `/api/files/${id}/embed${query(options)}`)).html;

  it.each(['public', 'private'])('a %s video plays, and seeks with 206s', async (visibility) => {
    const file = await service.upload(longVideo(), { name: 'long.mp4', visibility });
    const page = await newPage();
    const wire = await watchWire(page);
    await show(page, await markupOf(file.id));
    await playFrom(page, 0);
    await playFrom(page, 570);
    expect(await page.$eval('video', (video) => video.videoWidth)).toBe(960);
    const startOf = (range = '') => Number(/\d+/.exec(range));
    await eventually(() => wire.some(({ range }) => startOf(range) > file.size * 0.8));
    // Chromium revalidates the parts that it has cached, which gives 304s.
    // The one picture is the poster.
    const whole = wire.filter(({ status }) => status !== 206 && status !== 304);
    expect(whole.filter(({ isPicture }) => !isPicture)).toEqual([]);
  });

  it('a paused video whose idle connection was closed plays on', async () => {
    const impatient = await startService({ STOWAGE_STALL_TIMEOUT: '1' });
    const file = await impatient.upload(longVideo(199), { name: 'long.mp4' });
    const page = await newPage();
    await show(page, `<video src="${file.url}" muted></video>`);
    await playFrom(page, 0);
    // It stops reading once it is far enough ahead. Paused any sooner, it may hang up by itself.
    await eventually(() => impatient.output.includes('a stalled client was disconnected'));
    await page.$eval('video', (video) => video.pause());
    const bufferedEnd = await page.$eval('video', ({ buffered }) => buffered.end(0));
    await playFrom(page, bufferedEnd - 1);
    await page.$eval('video', (video) => (video.playbackRate = 8));
    await page.waitForFunction(
      (end) => document.querySelector('video')!.currentTime > end + 5,
      bufferedEnd,
    );
    await playFrom(page, 2300);
  });

  it('a private video without its link does not', async () => {
    const file = await service.upload(sample('sunrise.mp4'), { visibility: 'private' });
    const page = await newPage();
    await show(page, `<video src="${file.url}"></video>`);
    await expect(playFrom(page, 0)).rejects.toThrow('NotSupportedError');
  });

  it.each(['music-box.mp3', 'sunrise.3gp'])('%s plays', async (id) => {
    await eventually(async () => (await service.ok('GET', `/api/files/${id}`)).playableUrl);
    const page = await newPage();
    await show(page, await markupOf(id));
    await playFrom(page, 5);
    const duration = await page.$eval(
      'video, audio',
      (player: HTMLMediaElement) => player.duration,
    );
    expect(Math.round(duration)).toBe(12);
  });

  it('an encoding that the browser lacks gives way to the next, at the time asked for', async () => {
    const { id } = await service.upload('not for Chromium', { name: 'sunrise.wmv' });
    const page = await newPage();
    await show(page, await markupOf(id, { sources: 'sunrise.mp4', fragment: 't=7' }));
    await page.waitForFunction(() => document.querySelector('video')!.currentTime === 7);
    expect(await page.$eval('video', (video) => video.currentSrc)).toContain('/sunrise.mp4');
  });

  it('pdf.js reads the last page of a PDF by ranges', async () => {
    // Or the browser would cut the ranges from its own copy of so small a file.
    await service.ok('PATCH', '/api/files/field-guide.pdf', { maxAge: 0 });
    const page = await newPage();
    const wire = await watchWire(page);
    await show(
      page,
      `<script type="module">
        import { getDocument, GlobalWorkerOptions } from '/pdfjs/pdf.mjs';
        GlobalWorkerOptions.workerSrc = '/pdfjs/pdf.worker.mjs';
        const url = '${service.url}/media/field-guide.pdf';
        const options = { url, rangeChunkSize: 4096, disableStream: true, disableAutoFetch: true };
        const pdf = await getDocument(options).promise;
        const text = await (await pdf.getPage(pdf.numPages)).getTextContent();
        document.body.innerHTML = '<output>' + text.items[0].str + '</output>';
      </script>`,
    );
    expect(await page.textContent('output')).toBe('Plate 4: night');
    await eventually(() => wire.filter(({ status }) => status === 206).length > 1);
  });
});
