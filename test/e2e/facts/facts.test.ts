import { readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { Visitor } from '../../support/console-visitor.js';
import { nativeManifest } from '../../support/manifests.js';
import { fileWhen, settled } from '../../support/media.js';
import { writeFiles } from '../../support/scratch.js';
import { query, startService, type Service } from '../../support/service.js';

const fixture = (name: string) => readFileSync(`test/fixtures/media/${name}`);
const demo = (name: string) => readFileSync(`examples/demo/media/${name}`);

let service: Service;
beforeAll(async () => {
  // Without ffmpeg, whether or not this machine has it.
  service = await startService({ PATH: '' });
});

const markupOf = async ({ id }, options = {}) =>
  (await service.ok('GET', `/api/files/${id}/embed${query(options)}`)).html;

describe('facts', () => {
  it('give a video its duration, its size and its own URL to play', async () => {
    const file = await service.upload(demo('sunrise.mp4'), { name: 'a.mp4' });
    const facts = { duration: 12, width: 960, height: 600, pages: null, playableUrl: file.url };
    expect(await settled(service, file)).toMatchObject({
      ...facts,
      playback: { status: 'original' },
    });
    const again = await service.ok('PUT', `/api/files/${file.id}/content`, demo('sunrise.mp4'));
    expect(again).toMatchObject(facts);
  });

  it.each([
    ['two-pages.pdf', { pages: 2, width: null, playback: null }],
    ['two-pages.tif', { pages: 2, width: 400, playableUrl: null }],
  ])('count the pages of %s', async (name, expected) => {
    const file = await service.upload(fixture(name), { name });
    expect(await fileWhen(service, file, ({ pages }) => pages)).toMatchObject(expected);
  });

  it('follow the bytes when they are replaced', async () => {
    const file = await settled(
      service,
      await service.upload(demo('sunrise.mp4'), { name: 'b.mp4' }),
    );
    const replaced = await service.ok('PUT', `/api/files/${file.id}/content`, fixture('old.wmv'));
    expect(replaced).toMatchObject({ duration: null, width: null, playableUrl: null });
    expect(await settled(service, file)).toMatchObject({
      duration: 1,
      width: 32,
      playableUrl: null,
    });
  });

  it('follow a file that is rewritten in its root', async () => {
    writeFiles(service.inbox, { 'place/a.mp4': demo('sunrise.mp4') });
    const { entries } = await service.ingest(nativeManifest('place/a.mp4'), { mode: 'in-place' });
    const file = await settled(service, { id: entries[0].fileId });
    writeFiles(service.inbox, { 'place/a.mp4': fixture('old.wmv') });
    await service.bytes(file.url);
    expect(await fileWhen(service, file, ({ duration }) => duration === 1)).toMatchObject({
      width: 32,
      playableUrl: null,
    });
  });

  it('wait for bytes that cannot be reached, without holding up other files', async () => {
    writeFiles(service.inbox, { 'away/a.mp3': demo('music-box.mp3') });
    const { entries } = await service.ingest(nativeManifest('away/a.mp3'), { mode: 'in-place' });
    // A first reading that is still under way would have the file open, and give its facts.
    const file = await settled(service, { id: entries[0].fileId });
    renameSync(join(service.inbox, 'away'), join(service.inbox, 'gone'));
    const asked = await service.ok('POST', `/api/files/${file.id}/facts`);
    expect(asked).toMatchObject({ duration: null, playback: { status: 'waiting' } });
    await settled(service, await service.upload(demo('music-box.mp3'), { name: 'c.mp3' }));
    renameSync(join(service.inbox, 'gone'), join(service.inbox, 'away'));
    expect((await service.ok('POST', `/api/files/${file.id}/facts`)).duration).toBeCloseTo(12, 0);
  });

  it("change a file's ETag, but do not fail an edit that names the earlier one", async () => {
    const { body, headers } = await service.api(
      'POST',
      '/api/files?name=d.mp3',
      demo('music-box.mp3'),
    );
    await settled(service, body);
    const [path, tag] = [`/api/files/${body.id}`, headers.get('etag')];
    expect((await service.api('GET', path)).headers.get('etag')).not.toBe(tag);
    const edit = (title: string) => service.api('PATCH', path, { title }, { 'if-match': tag });
    expect([(await edit('One')).status, (await edit('Two')).status]).toEqual([200, 412]);
  });
});

describe('without ffmpeg', () => {
  it('what browsers cannot play is a link, whatever its name, and the console says why', async () => {
    const file = await service.upload(fixture('old.wmv'), { name: 'really-wmv.mp4' });
    expect(await markupOf(file)).toMatch(/^<a href="[^"]+download"[^>]*>really-wmv.mp4<\/a>$/);
    const why = /Windows Media format\. To have it converted, install ffmpeg/;
    const answer = await service.api('GET', `/media/${file.id}?playable`);
    expect(answer).toMatchObject({
      status: 422,
      body: { code: 'not_playable', detail: expect.stringMatching(why) },
    });
    const visitor = await Visitor.signedIn(service);
    const page = await visitor.get(`files/${file.id}`);
    expect(page.text).toMatch(why);
    expect(page.html).not.toContain('<video');
    expect((await visitor.get(`library?file=${file.id}&do=embed`)).text).toMatch(why);
  });

  it('what they can play is a player of its size, whatever its name', async () => {
    const file = await service.upload(demo('sunrise.mp4'), { name: 'really-mp4.flv' });
    const html = await markupOf(file);
    expect(html).toMatch(
      /^<video [^>]*width="960" height="600"[^>]*>\s*<source [^>]*"video\/mp4">/,
    );
    const response = await service.fetch(`/media/${file.id}?playable`, { method: 'HEAD' });
    expect(response.headers.get('content-type')).toBe('video/mp4');
  });

  it('a damaged file says so, and still downloads', async () => {
    const bytes = demo('sunrise.mp4').subarray(0, 40);
    const file = await settled(service, await service.upload(bytes, { name: 'cut.mp4' }));
    expect(file).toMatchObject({
      playableUrl: null,
      playback: { detail: expect.stringContaining('damaged') },
    });
    expect(await service.bytes(file.url)).toEqual(bytes);
  });
});

describe('subtitles', () => {
  const srt = Buffer.from('1\r\n00:00:00,000 --> 00:00:02,000\r\nCaf\xe9\r\n', 'latin1');
  const vtt = 'WEBVTT\n\n00:00:00.000 --> 00:00:02.000\nCafé\n';

  it('are served as UTF-8 WebVTT, with validators and ranges, beside the original', async () => {
    const file = await service.upload(srt, { name: 'film.srt' });
    const response = await service.fetch(`${file.url}?format=vtt`);
    expect(await response.text()).toBe(vtt);
    expect(response.headers.get('content-type')).toBe('text/vtt; charset=utf-8');
    expect(response.headers.get('content-disposition')).toContain('film.vtt');
    const ask = (headers) => service.fetch(`${file.url}?format=vtt`, { headers });
    const cached = { 'if-none-match': response.headers.get('etag') };
    expect((await ask(cached)).status).toBe(304);
    expect(await (await ask({ range: 'bytes=0-5' })).text()).toBe('WEBVTT');
    expect(await service.bytes(file.url)).toEqual(srt);

    await service.ok('PATCH', `/api/files/${file.id}`, {
      contentType: 'text/plain; charset=koi8-r',
    });
    expect(await (await ask(cached)).text()).toContain('CafИ');
    await service.ok('PATCH', `/api/files/${file.id}`, { visibility: 'private' });
    expect((await ask({})).status).toBe(404);
  });

  it.each([
    ['a.txt', 'Dear diary', 'neither SRT nor WebVTT'],
    ['a.pdf', fixture('two-pages.pdf'), 'this file is application/pdf'],
    ['a.srt', Buffer.alloc(3 * 2 ** 20, srt), '2.0 MiB at most'],
  ])('cannot be made of %s', async (name, bytes, cause) => {
    const { id } = await service.upload(bytes, { name });
    const { status, body } = await service.api('GET', `/media/${id}?format=vtt`);
    expect([status, body.detail]).toEqual([422, expect.stringContaining(cause)]);
  });

  it('become tracks, in the language of their names', async () => {
    const video = await service.upload(demo('sunrise.mp4'), { name: 'film.mp4' });
    const french = await service.upload(srt, { name: 'film.fr.srt' });
    const other = await service.upload(vtt, { name: '"the-end".vtt', visibility: 'private' });
    const html = await markupOf(video, { tracks: `${french.id},${other.id}` });
    expect(html).toMatch(/^<video [^>]*crossorigin="anonymous"/);
    expect(html.match(/ kind=.*>/g)).toEqual([
      ' kind="subtitles" srclang="fr" label="français" default>',
      ' kind="subtitles" srclang="und" label="&quot;the-end&quot;.vtt">',
    ]);
    for (const [, src] of html.matchAll(/<track src="([^"]+)"/g)) {
      expect(String(await service.bytes(src.replaceAll('&amp;', '&')))).toBe(vtt);
    }
    const statusOf = async ({ id }, tracks) =>
      (await service.api('GET', `/api/files/${id}/embed?tracks=${tracks}`)).status;
    expect([await statusOf(video, video.id), await statusOf(french, other.id)]).toEqual([400, 400]);
    expect(await statusOf(video, 'nothing')).toBe(404);
  });
});
