import { beforeAll, describe, expect, it } from 'vitest';
import { episode, podcast, redirectTo } from '../../support/feeds.js';
import { nativeManifest, outcomes } from '../../support/manifests.js';
import { startOldServer } from '../../support/old-server.js';
import { writeFiles } from '../../support/scratch.js';
import { query, startService } from '../../support/service.js';

let service;
let old;
beforeAll(async () => {
  old = await startOldServer();
  service = await startService({ STOWAGE_FETCH_HOSTS: old.host });
});

const text = async (path) => String(await service.bytes(path));
const statusOf = async (path) => (await service.fetch(path)).status;
const kinds = ({ warnings }) => warnings.map(({ kind }) => kind);
const serve = (files) => Object.assign(old.files, files);
const fetchFrom = (path, options = {}) =>
  service.ingest(undefined, { url: old.url + path, ...options });
const publish = (path, options = {}) =>
  fetchFrom(path, { linked: true, publishFeed: true, ...options });
const feedIdOf = ({ feedUrl }) => feedUrl.split('/').at(-2);
const again = async (verb, { id }) => {
  const { body } = await service.api('POST', `/api/ingests/${id}/${verb}?wait=true`);
  return body.ingest ?? body;
};

describe('a manifest from a URL', () => {
  it('has its sources on its own server, and not in a root', async () => {
    writeFiles(service.inbox, { 'a #1.txt': 'local', 'secret.txt': 'local' });
    serve({
      '/list': redirectTo('/lists/all.xml'),
      '/lists/all.xml': nativeManifest(
        'a #1.txt',
        'secret.txt',
        `file://${service.inbox}/secret.txt`,
      ),
      '/lists/a%20%231.txt': 'remote',
    });
    const ingest = await fetchFrom('/list');
    expect(ingest).toMatchObject({ name: `${old.url}/list`, feedUrl: null });
    expect(outcomes(ingest)).toEqual(['created', 'download_failed', 'invalid_source']);
    expect(await text(ingest.entries[0].url)).toBe('remote');

    const local = await fetchFrom('/list', { stripPrefix: `${old.url}/lists/`, publishFeed: true });
    expect(await text(local.entries[1].url)).toBe('local');
    expect(local.feedUrl).toBeNull();
  });

  it('is refused with a body, from another host, or when it is not there', async () => {
    const start = async (url, body) =>
      (await service.api('POST', `/api/ingests${query({ url })}`, body)).body;
    expect((await start(`${old.url}/list`, '<rss/>')).code).toBe('invalid_request');
    const other = await startOldServer();
    expect(await start(other.url)).toMatchObject({ code: 'host_not_allowed', host: other.host });
    expect((await start(`${old.url}/nothing`)).detail).toMatch(/could not be fetched.*404/);
  });
});

describe("a feed's pages", () => {
  it('are followed from a body, past an empty one, to the end of a loop', async () => {
    serve({
      '/loop/2': podcast([], { next: '3' }),
      '/loop/3': podcast(episode('b', 'b.mp3'), { next: '2' }),
      '/loop/a.mp3': 'a',
      '/loop/b.mp3': 'b',
    });
    const first = podcast(episode('a', `${old.url}/loop/a.mp3`), { next: `${old.url}/loop/2` });
    const dry = await service.ingest(first, { linked: true, publishFeed: true, dryRun: true });
    expect(dry).toMatchObject({ counts: { created: 2 }, feedUrl: null });
    const ingest = await service.ingest(first, { linked: true });
    expect(ingest).toMatchObject({ status: 'completed', counts: { total: 2, created: 2 } });
    expect(kinds(ingest)).toEqual(['feed_pages_loop']);
  });

  it('fail the ingest while one is missing or damaged, and a retry goes on from it', async () => {
    const second = podcast([episode('b', 'b.mp3'), episode('c', 'c.mp3')]);
    serve({ '/gap/1': podcast(episode('a', 'a.mp3'), { next: '2' }) });
    for (const name of 'abc') old.files[`/gap/${name}.mp3`] = name;
    const ingest = await publish('/gap/1');
    expect(ingest).toMatchObject({ status: 'failed', counts: { created: 1 }, feedUrl: null });
    expect(ingest.error.detail).toContain(`Page 2 of the feed, ${old.url}/gap/2,`);
    expect(kinds(ingest)).toEqual(['feed_not_published']);

    for (const page of [nativeManifest('a.mp3'), second.slice(0, -40)]) {
      old.files['/gap/2'] = page;
      expect((await again('retry', ingest)).error.detail).toMatch(/^Page 2/);
    }
    old.files['/gap/2'] = second;
    expect(await again('retry', ingest)).toMatchObject({
      status: 'completed',
      error: null,
      counts: { total: 3, created: 3 },
    });
    expect((await text('/gap/1')).match(/<item>/g)).toHaveLength(3);
  });

  it('name a host to allow', async () => {
    const other = await startOldServer();
    const ingest = await service.ingest(podcast([], { next: other.url }), { linked: true });
    expect(ingest).toMatchObject({ status: 'failed', hostsToAllow: [other.host] });
  });
});

describe('an episode', () => {
  it('answers wherever it was redirected, without signatures', async () => {
    serve({
      '/redirect.mp3/host/ep1.mp3': redirectTo('/host/ep1.mp3'),
      '/host/ep1.mp3': redirectTo('/cdn/ep1.mp3?Expires=1&Signature=x'),
      '/cdn/ep1.mp3?Expires=1&Signature=x': 'one',
      '/play/2': redirectTo('/download?token=x'),
      '/download?token=x': 'two',
    });
    const sources = ['/redirect.mp3/host/ep1.mp3', '/play/2'];
    await service.ingest(podcast(sources.map((path) => episode(path, old.url + path))));
    expect(await text('/host/ep1.mp3')).toBe('one');
    expect(await text('/cdn/ep1.mp3?Expires=2&Signature=y')).toBe('one');
    expect(await statusOf('/download')).toBe(404);
  });

  const version = async (name, search, guid = name) => {
    old.files[`/${name}.mp3${search}`] = `${name}${search}`;
    return (await service.ingest(podcast(episode(guid, `${old.url}/${name}.mp3${search}`))))
      .entries[0];
  };

  it('is the same file under a later query, with whatever was done to it here', async () => {
    const { fileId } = await version('ep7', '?updated=1');
    const file = `/api/files/${fileId}`;
    expect(await version('ep7', '?updated=2')).toMatchObject({ fileId, status: 'updated' });
    expect(await text('/ep7.mp3')).toBe('ep7?updated=2');

    await service.ok('PUT', `${file}/content`, 'remastered');
    expect(await version('ep7', '?updated=3')).toMatchObject({ fileId });
    expect(await text('/ep7.mp3?updated=3')).toBe('remastered');
    await service.ok('PATCH', file, { visibility: 'private' });
    expect(await version('ep7', '')).toMatchObject({ fileId });
    expect(await statusOf('/ep7.mp3')).not.toBe(200);
    await service.ok('DELETE', file);
    expect((await version('ep7', '?updated=4')).status).toBe('skipped');
  });

  it('is found though no guid was recorded for it', async () => {
    old.files['/ep8.mp3?updated=1'] = 'first';
    const { entries } = await service.ingest(nativeManifest(`${old.url}/ep8.mp3?updated=1`));
    expect((await version('ep8', '?updated=2')).fileId).toBe(entries[0].fileId);
  });

  it('stays private when a feed lists two later versions of it', async () => {
    const { fileId } = await version('ep9', '?updated=1');
    await service.ok('PATCH', `/api/files/${fileId}`, { visibility: 'private' });
    const paths = ['/ep9.mp3?updated=2', '/ep9.mp3?updated=3'];
    for (const path of paths) old.files[path] = path;
    await service.ingest(podcast(paths.map((path) => episode('ep9', old.url + path))));
    for (const path of paths) expect(await statusOf(path)).not.toBe(200);
  });

  it('is never merged with another', async () => {
    await version('latest', '?updated=1', 'one');
    expect((await version('latest', '?updated=2', 'two')).status).toBe('created');
    await version('dl', '?id=1');
    expect((await version('dl', '?id=2')).status).toBe('created');

    serve({ '/show.mp3?v=1': 'one', '/show.mp3?v=2': 'two' });
    const items = [1, 2].map((n) => episode('same', `${old.url}/show.mp3?v=${n}`));
    expect((await service.ingest(podcast(items))).counts.created).toBe(2);
    for (const path of ['/dl.mp3', '/show.mp3']) expect(await statusOf(path)).toBe(404);
  });
});

describe('a published feed', () => {
  it('answers at its old addresses, and follows retries, reruns and undo', async () => {
    const self = 'https://pod.example/goats.rss';
    const items = [episode('a', 'a.mp3', '<image href="a.txt"/>'), episode('b', 'b.mp3')];
    serve({
      '/pub': redirectTo('/pub/feed'),
      '/pub/feed': podcast(items, { self }),
      '/pub/a.mp3': 'seven b',
      '/pub/a.txt': 'art',
    });
    const ingest = await publish('/pub');
    const response = await service.fetch('/goats.rss');
    expect(response.headers.get('content-type')).toBe('application/rss+xml; charset=utf-8');
    expect(response.headers.get('content-disposition')).toMatch(/^inline/);
    expect(response.headers.get('content-security-policy')).toContain('sandbox');
    expect(response.headers.get('cache-control')).toContain('max-age=300');
    const xml = await response.text();
    expect(xml).toContain(`<enclosure url="${ingest.entries[0].url}" length="7"`);
    expect(xml).toContain(`<image href="${ingest.entries[2].url}"/>`);
    expect(xml).toContain(`<enclosure url="${old.url}/pub/b.mp3" length="1"`);
    expect(ingest.warnings).toContainEqual({ kind: 'feed_urls_kept', count: 1, firstLine: 1 });
    for (const path of ['/pub', '/pub/feed', ingest.feedUrl]) expect(await text(path)).toBe(xml);

    old.files['/pub/b.mp3'] = 'b';
    const retried = await again('retry', ingest);
    expect(retried.feedUrl).toBe(ingest.feedUrl);
    expect(kinds(retried)).not.toContain('feed_urls_kept');
    expect(await text('/pub')).not.toContain(old.url);

    await service.ok('PATCH', `/api/files/${feedIdOf(ingest)}`, { visibility: 'private' });
    const body = podcast(episode('a', `${old.url}/pub/a.mp3`), { self });
    expect((await service.ingest(body, { publishFeed: true })).feedUrl).toBe(ingest.feedUrl);
    expect((await publish('/pub', { visibility: 'public' })).feedUrl).toBe(ingest.feedUrl);
    expect(await statusOf('/pub')).not.toBe(200);
    expect((await again('undo', ingest)).feedUrl).toBeNull();
  });

  it('is private if the ingest is, or if a secret opened it', async () => {
    const feed = podcast(episode('a', 'a.mp3'));
    serve({ '/p/1': feed, '/p/2?auth=hush': feed, '/p/a.mp3': 'a', '/q/3': feed, '/q/a.mp3': 'q' });
    const withPassword = await publish('', { url: `http://me:hush@${old.host}/q/3` });
    const withToken = await publish('/p/2?auth=hush');
    for (const ingest of [withPassword, withToken]) {
      expect(kinds(ingest)).toContain('feed_private');
      expect(JSON.stringify(ingest)).not.toContain('hush');
      expect(await statusOf(ingest.feedUrl)).not.toBe(200);
    }
    expect(await statusOf('/q/a.mp3')).not.toBe(200);
    expect(await statusOf((await publish('/p/1', { visibility: 'private' })).feedUrl)).not.toBe(
      200,
    );
  });

  it('is not the public feed at the same path, and keeps its token once published', async () => {
    const links = { self: `${old.url}/m/feed` };
    serve({ '/m/feed': podcast(episode('free', 'a.mp3'), links), '/m/a.mp3': 'a' });
    serve({ '/m/feed?key=hush': podcast(episode('paid', 'a.mp3'), links) });
    const paid = await publish('/m/feed?key=hush');
    await service.ok('PATCH', `/api/files/${feedIdOf(paid)}`, { visibility: 'public' });
    expect(await statusOf('/m/feed')).toBe(404);
    await publish('/m/feed');
    expect((await publish('/m/feed?key=hush')).feedUrl).toBe(paid.feedUrl);
    expect(await text('/m/feed')).toContain('free');
    expect(await text('/m/feed?key=hush')).toContain('paid');
  });

  it('says so when it has no address, and stays deleted', async () => {
    old.files['/nowhere.mp3'] = 'a';
    const run = () =>
      service.ingest(podcast(episode('a', `${old.url}/nowhere.mp3`)), { publishFeed: true });
    const ingest = await run();
    expect(kinds(ingest)).toContain('feed_address_unknown');
    expect((await run()).feedUrl).toBe(ingest.feedUrl);
    await service.ok('DELETE', `/api/files/${feedIdOf(ingest)}`);
    expect(kinds(await run())).toEqual(['feed_deleted']);
  });
});
