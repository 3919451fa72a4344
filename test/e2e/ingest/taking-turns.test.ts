import { beforeAll, expect, it } from 'vitest';
import { nativeManifest } from '../../support/manifests.js';
import { startOldServer } from '../../support/old-server.js';
import { writeFiles } from '../../support/scratch.js';
import { eventually, startService } from '../../support/service.js';
import { REAL_ROW_CACHE } from '../../support/timings.js';

let service;
let old;
let quick;
beforeAll(async () => {
  old = await startOldServer(new Proxy({}, { get: () => () => undefined }));
  // Downloads are limited by host name, so this one needs another.
  const { host, files } = await startOldServer();
  const named = host.replace('127.0.0.1', 'localhost');
  quick = { url: `http://${named}`, files };
  const hosts = `${old.host},${host},${named}`;
  const env = { STOWAGE_FETCH_HOSTS: hosts, STOWAGE_FETCH_TIMEOUT: '3600' };
  service = await startService({ ...env, ...REAL_ROW_CACHE });
});

it('serves a new file as soon as its ingest is said to have ended', async () => {
  for (let n = 0; n < 15; n++) {
    writeFiles(service.inbox, { [`${n}.txt`]: `${n}` });
    const status = async () => (await service.fetch(`/media/new-${n}`, { method: 'HEAD' })).status;
    expect(await status()).toBe(404);
    const manifest = nativeManifest({ id: `new-${n}`, path: `${n}.txt` });
    const { id } = await service.ok('POST', '/api/ingests', manifest);
    while (!(await service.ok('GET', `/api/ingests/${id}`)).finishedAt);
    expect(await status()).toBe(200);
  }
});

it('finishes a local ingest while several wait for a server that never answers', async () => {
  for (let n = 0; n < 5; n++) {
    const urls = Array.from({ length: 400 }, (_, file) => `${old.url}/${n}/${file}.jpg`);
    const { id } = await service.ok('POST', '/api/ingests', nativeManifest(urls));
    await eventually(
      async () => (await service.ok('GET', `/api/ingests/${id}`)).counts.total === 400,
    );
  }
  writeFiles(service.inbox, { 'local.txt': 'local' });
  const { id } = await service.ok('POST', '/api/ingests', nativeManifest('local.txt'));
  const hasEnded = async () =>
    (await service.ok('GET', `/api/ingests/${id}`)).status === 'completed';
  expect(await eventually(hasEnded, 20_000)).toBe(true);
});

it("fetches a feed's next page while several others wait for theirs", async () => {
  const feed = (next) => `<rss xmlns:atom="http://www.w3.org/2005/Atom"><channel>
    ${next ? `<atom:link rel="next" href="${next}"/>` : ''}
    <item><enclosure url="${quick.url}/episode.mp3"/></item></channel></rss>`;
  Object.assign(quick.files, { '/page-2': feed(), '/episode.mp3': 'sound' });
  const start = (next) => service.ok('POST', '/api/ingests?linked=true', feed(next));
  for (let n = 0; n < 5; n++) await start(`${old.url}/${n}/page-2`);
  const { id } = await start(`${quick.url}/page-2`);
  const hasEnded = async () =>
    (await service.ok('GET', `/api/ingests/${id}`)).status === 'completed';
  expect(await eventually(hasEnded, 20_000)).toBe(true);
});
