import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { nativeManifest } from '../../support/manifests.js';
import { writeFiles } from '../../support/scratch.js';
import { startService, type Service } from '../../support/service.js';

let service: Service;
beforeAll(async () => {
  service = await startService({ PATH: '' });
});

const embed = (id: string) => service.ok('GET', `/api/files/${id}/embed`);
const namesIn = (html: string, tag: string) =>
  [...html.matchAll(new RegExp(`<${tag} src="[^"?]*/([^"?]+)`, 'g'))].map(([, name]) => name);

describe('the markup of an episode', () => {
  it('has the transcripts and encodings that its feed lists, unless they are private', async () => {
    const sound = readFileSync('examples/demo/media/music-box.mp3');
    const cue = '00:00:00.000 --> 00:00:01.000\nHello\n';
    writeFiles(service.inbox, {
      'show/one.mp3': sound,
      'show/one-low.mp3': sound.subarray(0, 50_000),
      'show/one.mp4': readFileSync('examples/demo/media/sunrise.mp4'),
      'show/one.en.vtt': `WEBVTT\n\n${cue}`,
      'show/one.de.srt': cue,
      'show/one.html': '<p>Hello',
      'show/two.mp3': sound.subarray(0, 60_000),
    });
    const alternate = (uri: string, type: string) =>
      `<podcast:alternateEnclosure type="${type}"><podcast:source uri="${uri}"/></podcast:alternateEnclosure>`;
    const transcripts = ['one.en.vtt', 'one.de.srt', 'one.html'].map(
      (url) => `<podcast:transcript url="${url}"/>`,
    );
    const feed = `<rss xmlns:podcast="https://podcastindex.org/namespace/1.0"><channel><title>Show</title>
      <item><enclosure url="one.mp3"/>${alternate('one-low.mp3', 'audio/mpeg')}
        ${alternate('one.mp4', 'video/mp4')}${transcripts.join('')}</item>
      <item><enclosure url="two.mp3"/></item></channel></rss>`;
    await service.ingest(feed, { dir: 'show', linked: true });
    const ids = Object.fromEntries(
      (await service.all('/api/files')).map(({ name, id }) => [name, id]),
    );
    const used = async (name: string) => {
      const { html } = await embed(ids[name]);
      return [...namesIn(html, 'source'), ...namesIn(html, 'track')];
    };
    expect(await used('one.mp3')).toEqual(['one.mp3', 'one-low.mp3', 'one.en.vtt', 'one.de.srt']);
    expect(await used('two.mp3')).toEqual(['two.mp3']);

    const hide = (name: string) =>
      service.ok('PATCH', `/api/files/${ids[name]}`, { visibility: 'private' });
    await Promise.all(['one-low.mp3', 'one.de.srt'].map(hide));
    expect(await used('one.mp3')).toEqual(['one.mp3', 'one.en.vtt']);
    await hide('one.mp3');
    expect(await used('one.mp3')).toHaveLength(4);
  });
});

describe('the markup of a playlist', () => {
  const playlist = (segment: string) =>
    `#EXTM3U\n#EXT-X-TARGETDURATION:3\n#EXTINF:2.5,\n${segment}\n#EXT-X-ENDLIST\n`;

  it.each(['public', 'private'])('leads a player to its %s segments', async (visibility) => {
    const segment = `the ${visibility} segment`;
    writeFiles(service.inbox, {
      [`${visibility}/a b/index.m3u8`]: playlist(`../${visibility}.ts`),
      [`${visibility}/${visibility}.ts`]: segment,
    });
    const manifest = nativeManifest({ id: visibility, path: 'a b/index.m3u8' }, `${visibility}.ts`);
    await service.ingest(manifest, { dir: visibility, visibility });
    const { html, expiresAt } = await embed(visibility);
    const [source, script] = [...html.matchAll(/src="([^"]+)"/g)].map(([, url]) => url);
    expect(String(await service.bytes(new URL(`../${visibility}.ts`, source)))).toBe(segment);
    expect(expiresAt === null).toBe(visibility === 'public');
    expect(String(await service.bytes(script))).toContain('data-hls');
    expect((await service.ok('GET', `/api/files/${visibility}`)).duration).toBe(2.5);

    await service.ok('DELETE', `/api/files/${visibility}/links`);
    expect((await service.fetch(source)).ok).toBe(visibility === 'public');
  });

  it('opens only what a private playlist refers to, until its links are revoked', async () => {
    const named = ['hd/é 1.ts', 'hd/init.mp4', 'keys/a.key', 'subs/en', 'subs/0.vtt', 'hd/v2.ts'];
    const files = {
      ...Object.fromEntries([...named, 'hd/other.ts', 'master.mov'].map((path) => [path, path])),
      'main.m3u8': `#EXTM3U\r\n#EXT-X-DEFINE:NAME="n",VALUE="v2"\r\n# master.mov\r\n#EXT-X-MEDIA:TYPE=SUBTITLES,URI="subs/en"\r\n#EXT-X-STREAM-INF:BANDWIDTH=1\r\nhd/index.m3u8?v=1\r\n`,
      'subs/en': playlist('0.vtt'),
      'hd/index.m3u8': playlist(
        '#EXT-X-KEY:METHOD=AES-128,URI="../keys/a.key"\n#EXT-X-MAP:URI="init.mp4"\n%C3%A9 1.ts\n' +
          '{$n}.ts\n../main.m3u8\n../../master.mov\n/master.mov\nhttps://cdn.example/master.mov',
      ),
    };
    writeFiles(join(service.inbox, 'film'), files);
    const ids = { 'main.m3u8': 'main~1.m3u8', 'hd/index.m3u8': 'hd' };
    const manifest = nativeManifest(
      Object.keys(files).map((path) => (ids[path] ? { path, id: ids[path] } : path)),
    );
    const { collectionId } = await service.ingest(manifest, { dir: 'film', visibility: 'private' });
    const whole = (await service.ok('POST', `/api/collections/${collectionId}/links`)).url;
    const source = /src="([^"]+)"/.exec((await embed('main~1.m3u8')).html)![1];
    const statuses = (paths: string[], base = source) =>
      Promise.all(paths.map(async (path) => (await service.fetch(new URL(path, base))).status));

    expect(await statuses(named)).toEqual(named.map(() => 200));
    expect(await statuses(['hd/other.ts', 'master.mov', 'none.ts'])).toEqual([404, 404, 404]);
    expect(await statuses(['../index.json', '../manifest.json', '..'])).toEqual([403, 403, 403]);
    for (const forged of ['', '.hd', '.unknown']) {
      const base = source.replace('.main~1.m3u8/', `${forged}/`);
      expect(await statuses(['hd/init.mp4'], base)).toEqual([403]);
    }

    await service.ok('PUT', '/api/files/hd/content', playlist('other.ts'));
    expect(await statuses(['hd/other.ts', 'hd/init.mp4'])).toEqual([200, 404]);
    await service.ok('DELETE', '/api/files/main~1.m3u8/links');
    expect(await statuses(['main.m3u8', 'hd/other.ts'])).toEqual([403, 403]);
    expect(await statuses([`${whole}/files/master.mov`])).toEqual([200]);
  });

  it('is a link if it is alone and needs others, or is no stream', async () => {
    const markupOf = async (text: string, name: string) =>
      (await embed((await service.upload(text, { name })).id)).html;
    expect(await markupOf(playlist('a.ts'), 'a.m3u8')).toMatch(/^<a href/);
    expect(await markupOf('#EXTM3U\nhttps://cdn.example/a.mp3\n', 'a.m3u')).toMatch(/^<a href/);
    expect(await markupOf(playlist('https://cdn.example/a.ts'), 'b.m3u8')).toMatch(/^<video/);
  });
});
