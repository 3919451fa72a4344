import { execFileSync } from 'node:child_process';
import { readFileSync, truncateSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { describeWith, programPath } from '../../support/programs.js';
import { startSeaweedfs } from '../../support/seaweedfs.js';
import { startService, type Service } from '../../support/service.js';
import { answerAt, renderingsOf, sample } from '../../support/variants.js';

const colour = (name: string, seconds = 1) => `-f lavfi -i color=${name}:160x120:r=5:d=${seconds}`;
const TONE = '-f lavfi -i sine=d=1';

describeWith('ffmpeg', 'a poster', () => {
  let service: Service;
  beforeAll(async () => {
    service = await startService();
  });

  function make(name: string, options: string): Buffer {
    const path = join(service.inbox, name);
    const words = ['-y', '-v', 'error', ...options.split(' '), path];
    execFileSync(programPath('ffmpeg'), words, { cwd: service.inbox });
    return readFileSync(path);
  }
  const posterOf = async (name: string, bytes: Buffer, options = '') =>
    answerAt(service, `${(await service.upload(bytes, { name })).url}?poster${options}`);
  const RED = { format: 'jpeg', width: 160, height: 120, colour: 'red' };

  it.each(['mp4', 'flv', 'avi', 'webm', 'ts'])('shows a video: %s', async (extension) => {
    const name = `film.${extension}`;
    expect(await posterOf(name, make(name, colour('red')))).toEqual(RED);
  });

  it('takes the picture options', async () => {
    expect(await posterOf('old.wmv', sample('old.wmv'), '&w=16&format=webp')).toMatchObject({
      format: 'webp',
      width: 16,
    });
  });

  it('passes over a black opening, unless all is black', async () => {
    const opening = make('late.mp4', `${colour('black', 2)} ${colour('red')} -lavfi concat`);
    expect(await posterOf('late.mp4', opening)).toEqual(RED);
    const night = make('night.mp4', colour('black'));
    expect(await posterOf('night.mp4', night)).toEqual({ ...RED, colour: 'black' });
  });

  it('has the shape that a player shows', async () => {
    const wide = make('wide.mp4', `${colour('red')} -vf setsar=2`);
    expect(await posterOf('wide.mp4', wide)).toEqual({ ...RED, width: 320 });
    // A quarter turn, written into the track's matrix as a phone does.
    const turned = make('turned.mp4', colour('red'));
    const matrix = turned.indexOf('tkhd') + 44;
    [0, 1, 0, -1, 0].forEach((value, at) => turned.writeInt32BE(value << 16, matrix + 4 * at));
    expect(await posterOf('turned.mp4', turned)).toEqual({ ...RED, width: 120, height: 160 });
  });

  it.each(['mp3', 'm4a', 'flac'])('shows the cover of a sound: %s', async (extension) => {
    make('cover.png', `${colour('red')} -frames:v 1`);
    const name = `song.${extension}`;
    const cover = '-i cover.png -map 0 -map 1 -c:v copy -disposition:v attached_pic';
    expect(await posterOf(name, make(name, `${TONE} ${cover}`))).toEqual(RED);
  });

  it('is a 422 for a sound with no cover', async () => {
    expect(await posterOf('plain.mp3', make('plain.mp3', TONE))).toMatchObject({
      status: 422,
      code: 'variant_unavailable',
    });
  });

  it('is made of a video past the size limit of pictures', async () => {
    make('long.mp4', `${colour('red')} -movflags faststart`);
    truncateSync(join(service.inbox, 'long.mp4'), 513 * 1024 * 1024);
    const manifest = '<manifest><file id="long" path="long.mp4"/></manifest>';
    await service.ingest(manifest, { mode: 'in-place' });
    expect(await answerAt(service, '/media/long?poster')).toEqual(RED);
  });

  it('follows a video that is replaced', async () => {
    const file = await service.upload(make('a.mp4', colour('red')), { name: 'a.mp4' });
    expect(await answerAt(service, `${file.url}?poster`)).toEqual(RED);
    await service.ok('PUT', `/api/files/${file.id}/content`, make('a.mp4', colour('blue')));
    expect(await answerAt(service, `${file.url}?poster`)).toEqual({ ...RED, colour: 'blue' });
  });

  const OTHER = resolve('examples/demo/media/sunrise.mp4');
  it.each([
    ['a damaged video', readFileSync(OTHER).fill(0, 32, 2000)],
    ['a playlist', `#EXTM3U\n#EXT-X-TARGETDURATION:12\n#EXTINF:12,\n${OTHER}\n#EXT-X-ENDLIST\n`],
  ])('is refused once for %s, which still downloads', async (_, content) => {
    const { url } = await service.upload(content, { name: 'film.mp4' });
    const before = await renderingsOf(service);
    for (const width of [16, 32]) {
      expect(await answerAt(service, `${url}?poster&w=${width}`)).toMatchObject({
        status: 422,
        code: 'picture_unreadable',
      });
    }
    expect(await renderingsOf(service)).toBe(before + 1);
    expect(await service.bytes(url)).toEqual(Buffer.from(content));
  });
});

describeWith(['ffmpeg', 'weed'], 'a poster of a video on S3', () => {
  it('is made, and an outage is not held against the file', async () => {
    const s3 = await startSeaweedfs();
    onTestFinished(() => s3.close());
    const service = await startService(s3.env(await s3.createBucket()));
    // Too large to be kept in memory.
    const video = Buffer.concat([sample('old.wmv')], 300_000);
    const { url } = await service.upload(video, { name: 'old.wmv' });
    const Bucket = service.env.STOWAGE_S3_BUCKET;
    const { Contents } = await s3.client.listObjectsV2({ Bucket });
    const { Key } = Contents!.find(({ Size }) => Size === video.length)!;

    await s3.client.deleteObject({ Bucket, Key });
    expect(await answerAt(service, `${url}?poster`)).toMatchObject({ status: 503 });
    await s3.client.putObject({ Bucket, Key, Body: video });
    expect(await answerAt(service, `${url}?poster`)).toMatchObject({ format: 'jpeg', width: 32 });
  });
});
