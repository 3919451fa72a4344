import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { beforeAll, describe, expect, it } from 'vitest';
import { useBrowser } from '../../support/browser.js';
import { Visitor } from '../../support/console-visitor.js';
import { useFirefox } from '../../support/firefox.js';
import { nativeManifest } from '../../support/manifests.js';
import { PICTURE, settled, TONE } from '../../support/media.js';
import { twoTone } from '../../support/pictures.js';
import { describeWith, programPath } from '../../support/programs.js';
import { writeFiles } from '../../support/scratch.js';
import { query, startService, type Service } from '../../support/service.js';
import { SHORT_TIMINGS } from '../../support/timings.js';
import { sample, startSite } from './site.js';

const PHONE = { viewport: { width: 390, height: 844 } };
const fixture = (name: string) => readFileSync(`test/fixtures/media/${name}`);

const VIDEOS = ['a.flv', 'a.wmv', 'a.avi', 'mpeg4.mp4', 'h264.3gp'];
const SOUNDS = ['a.wma', 'a.aiff', 'cover.mp3'];
const PICTURES = ['page.jp2', 'photo.heic', 'two-pages.tif', 'dawn.jpg'];
const STREAMS = ['public', 'private'];

let service: Service;
/** Written before the picture's bytes were replaced by another shape. */
let markupOfReplaced: string;
let show: Awaited<ReturnType<typeof startSite>>;

const markupOf = async (id: string, options = {}): Promise<string> =>
  (await service.ok('GET', `/api/files/${id}/embed${query(options)}`)).html;

/** One run of ffmpeg writes every file, since starting it costs more than encoding them. */
function encodeAll() {
  const { inbox } = service;
  writeFiles(inbox, { 'cover.jpg': sample('dawn.jpg') });
  const film = '-map 0 -map 1 -ar 44100';
  const h264 = `${film} -c:v libx264 -preset ultrafast -pix_fmt yuv420p -c:a aac`;
  const options = {
    'mpeg4.mp4': `${film} -c:v mpeg4`,
    'h264.3gp': h264,
    'a.wma': '-map 1',
    'a.aiff': '-map 1',
    'cover.mp3': '-map 1 -map 2 -c:v copy',
  };
  const outputs = [...VIDEOS, ...SOUNDS].map((id) => `${options[id] ?? film} ${id}`);
  for (const dir of STREAMS) {
    mkdirSync(join(inbox, dir));
    const stream = `${h264} -metadata title=${dir} -g 4 -hls_time 0.4 -hls_playlist_type vod`;
    outputs.push(`${stream} ${dir}/index.m3u8`);
  }
  const inputs = `${PICTURE.replace('r=25', 'r=10')} ${TONE} -i cover.jpg`;
  const args = `-v error ${inputs} ${outputs.join(' ')}`.split(' ');
  execFileSync(programPath('ffmpeg'), args, { cwd: inbox });
}

async function storeFiles() {
  encodeAll();
  for (const id of [...VIDEOS, ...SOUNDS]) {
    const visibility = id.startsWith('a.w') ? 'private' : 'public';
    await service.upload(readFileSync(join(service.inbox, id)), { id, visibility });
  }
  for (const id of PICTURES.slice(0, -1)) await service.upload(fixture(id), { id });
  for (const id of ['dawn.jpg', 'field-guide.pdf']) await service.upload(sample(id), { id });
  const srt = '1\r\n00:00:00,000 --> 00:00:05,000\r\nCaf\xe9\r\n';
  await service.upload(Buffer.from(srt, 'latin1'), { id: 'a.fr.srt' });

  const { id } = await service.upload(await twoTone(800, 400).jpeg().toBuffer());
  markupOfReplaced = await markupOf(id);
  await service.ok('PUT', `/api/files/${id}/content`, await twoTone(400, 800).jpeg().toBuffer());

  for (const dir of STREAMS) {
    const paths = readdirSync(join(service.inbox, dir));
    const files = paths.map((path) => ({ path, id: `${dir}-${path}` }));
    await service.ingest(nativeManifest(files), { dir, visibility: dir });
  }
  for (const id of [...VIDEOS, ...SOUNDS]) await settled(service, { id });
}

/** Plays each player in the page, and gives the width of what it decoded. */
function playAll(page: Page) {
  return page.$$eval('video, audio', (players: HTMLVideoElement[]) =>
    Promise.all(
      players.map(async (player) => {
        await player.play();
        while (player.currentTime < 0.2) await new Promise((done) => setTimeout(done, 20));
        return player.videoWidth ?? 0;
      }),
    ),
  );
}

/** Each picture as it is drawn: its width, and how far it is from its own shape. */
function drawnPictures(page: Page) {
  return page.$$eval('body > img', (pictures: HTMLImageElement[]) =>
    Promise.all(
      pictures.map(async (picture) => {
        picture.loading = 'eager';
        await picture.decode();
        const { width, height } = picture.getBoundingClientRect();
        const stretch = width / height / (picture.naturalWidth / picture.naturalHeight);
        return [Math.round(width), Math.round(stretch * 20) / 20];
      }),
    ),
  );
}

const pageWidth = (page: Page) => page.evaluate(() => document.documentElement.scrollWidth);

describeWith(['chromium', 'firefox-esr', 'ffmpeg'], 'markup on a phone, with no CSS', () => {
  beforeAll(async () => {
    [service, show] = await Promise.all([startService(SHORT_TIMINGS), startSite()]);
    await storeFiles();
  }, 300_000);

  describe.each([
    ['Chromium', useBrowser],
    ['Firefox', useFirefox],
  ])('in %s', (_, use) => {
    const newPage = use();
    async function pageWith(ids: string[], options = {}, more = ''): Promise<Page> {
      const page = (await newPage(PHONE)) as Page;
      const markup = await Promise.all(ids.map((id) => markupOf(id, options)));
      await show(page, [...markup, more].join('\n'));
      return page;
    }

    it('plays old video and sound, with posters and subtitles', async () => {
      const page = await pageWith([...VIDEOS, ...SOUNDS], { tracks: 'a.fr.srt' });
      expect(await playAll(page)).toEqual([...VIDEOS.map(() => 640), ...SOUNDS.map(() => 0)]);
      const videos = await page.$$eval('video', (players: HTMLVideoElement[]) =>
        Promise.all(
          players.map(async (video) => {
            const poster = Object.assign(new Image(), { src: video.poster });
            await poster.decode();
            const [track] = video.textTracks;
            while (!track.activeCues?.length) await new Promise((done) => setTimeout(done, 20));
            const shape = Math.round((9 * video.clientWidth) / video.clientHeight);
            return [poster.naturalWidth, shape, track.mode, (track.activeCues[0] as VTTCue).text];
          }),
        ),
      );
      expect(videos).toEqual(VIDEOS.map(() => [640, 16, 'showing', 'Café']));
      expect(await drawnPictures(page)).toEqual([[300, 1]]);
      expect(await pageWidth(page)).toBeLessThanOrEqual(390);
    });

    it('shows pictures and a PDF within the page, and a replaced picture in its new shape', async () => {
      const page = await pageWith([...PICTURES, 'field-guide.pdf'], {}, markupOfReplaced);
      const room = await page.evaluate(() => document.body.clientWidth);
      const shapes = [...PICTURES.map(() => [room, 1]), [expect.any(Number), 1]];
      expect(await drawnPictures(page)).toEqual(shapes);
      const firstPage = await page.$eval('object img', async ({ src }: HTMLImageElement) => {
        const picture = Object.assign(new Image(), { src });
        await picture.decode();
        return picture.naturalWidth;
      });
      expect(firstPage).toBeGreaterThan(390);
      expect(await pageWidth(page)).toBeLessThanOrEqual(390);
    });

    it('plays a public and a private HLS stream', async () => {
      const page = await pageWith(['public-index.m3u8', 'private-index.m3u8']);
      await page.waitForFunction(() =>
        [...document.querySelectorAll('video')].every(
          (video) => video.currentSrc.startsWith('blob:') && video.readyState > 0,
        ),
      );
      expect(await playAll(page)).toEqual([640, 640]);
      expect(await pageWidth(page)).toBeLessThanOrEqual(390);
    });
  });

  it('the library has a picture for every video and PDF', async () => {
    const visitor = await Visitor.signedIn(service);
    const { html } = await visitor.get('library');
    for (const id of [...VIDEOS, 'cover.mp3', 'field-guide.pdf']) {
      const src = new RegExp(`<img src="(\\.\\./media/${id}/[^"]+)"`).exec(html)![1];
      const { status, headers } = await visitor.get(src.replace(/&#38;|&amp;/g, '&'));
      expect([id, status, headers.get('content-type')]).toEqual([id, 200, 'image/webp']);
    }
    expect(html).not.toContain('../media/a.aiff');
  });
});
