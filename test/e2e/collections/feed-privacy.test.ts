import { beforeAll, expect, test } from 'vitest';
import { episode, podcast } from '../../support/feeds.js';
import { writeFiles } from '../../support/scratch.js';
import { startService } from '../../support/service.js';

let service;
beforeAll(async () => {
  service = await startService();
});

const DRAFT = '<app:control><app:draft>yes</app:draft></app:control>';
const BLOCKED = '<media:status state="blocked"/>';
const COVER = '<itunes:image href="cover.txt"/>';
const transcript = (name) => `<podcast:transcript url="${name}.vtt"/>`;
const text = async (path) => String(await service.bytes(path));

/** Writes each file that the feed names, but for those named `lost`. */
function ingest(dir, feed, options = {}) {
  const names = feed.match(/\w+\.(mp3|vtt|txt)/g).filter((name) => !name.startsWith('lost'));
  writeFiles(service.inbox, Object.fromEntries(names.map((one) => [`${dir}/${one}`, dir + one])));
  return service.ingest(feed, { dir, linked: true, ...options });
}

test('files that only withheld items name are private', async () => {
  const alternate =
    '<podcast:alternateEnclosure><podcast:source uri="low.mp3"/></podcast:alternateEnclosure>';
  const blockedCut = `<media:content url="cut.mp3"><media:thumbnail url="cut.txt"/>${BLOCKED}</media:content>`;
  const { collectionId } = await ingest(
    'a',
    podcast([
      episode('1', 'draft.mp3', transcript('draft') + alternate + COVER + DRAFT),
      episode('2', 'open.mp3', transcript('open') + COVER + blockedCut),
      episode('3', 'blocked.mp3', BLOCKED + transcript('blocked') + COVER),
      `<item>${transcript('silent')}<app:draft>yes</app:draft></item>`,
      `<item><media:content url="only.mp3">${BLOCKED}</media:content>${transcript('only')}</item>`,
    ]),
  );
  const files = await service.all('/api/files', { collection: collectionId });
  const open = files.filter(({ visibility }) => visibility === 'public').map(({ name }) => name);
  expect(open.sort()).toEqual(['cover.txt', 'open.mp3', 'open.vtt']);
  expect(files).toHaveLength(13);
});

test('visitors do not see an episode for its artwork alone', async () => {
  const { collectionId, entries } = await ingest(
    'b',
    podcast([
      episode('Secret draft', 'draft.mp3', COVER + DRAFT),
      episode('Secret and missing', 'lost.mp3', COVER + DRAFT),
      episode('Secret since', 'hidden.mp3', COVER + transcript('hidden')),
      episode('Open', 'open.mp3', COVER),
    ]),
  );
  await service.ok('PATCH', `/api/files/${entries[2].fileId}`, { visibility: 'private' });
  const base = `/collections/${collectionId}`;
  expect(JSON.parse(await text(`${base}/index.json?limit=1`))).toMatchObject({
    items: [{ order: 1, label: 'Open' }],
    nextCursor: null,
  });
  for (const path of ['', '/manifest.json']) {
    expect(await text(base + path)).not.toContain('Secret');
  }
  const link = await service.ok('POST', `/api${base}/links`);
  expect(JSON.parse(await text(`${link.url}/index.json`)).items).toHaveLength(4);
});

test('a published feed leaves out withheld items, however long, and says so', async () => {
  const long = `<description>${'word '.repeat(300_000)}</description>`;
  const { feedUrl, warnings } = await ingest(
    'c',
    podcast([
      episode('Secret draft', 'draft.mp3', long + DRAFT),
      episode('Open', 'open.mp3', DRAFT.replace('yes', 'no')),
      episode('Secret block', 'blocked.mp3', BLOCKED),
    ]),
    { publishFeed: true },
  );
  const xml = await text(feedUrl);
  expect(xml.match(/(?<=<title>)[^<]+/g)).toEqual(['Goats', 'Open']);
  expect(xml).not.toMatch(/word|draft\.mp3|blocked/);
  expect(warnings).toContainEqual({ kind: 'feed_items_withheld', count: 2, firstLine: 1 });
});

test("a members' feed with the same self link is not opened by the free one's link", async () => {
  const run = (dir, title, options) => {
    const feed = podcast(episode(dir, `${dir}.mp3`), { self: 'https://pod.example/feed' });
    return ingest(dir, feed.replace('Goats', title), { name: dir, ...options });
  };
  const free = await run('free', 'Goats');
  const link = await service.ok('POST', `/api/collections/${free.collectionId}/links`);
  const paid = await run('paid', 'Goats for members', { visibility: 'private' });
  expect((await service.fetch(`${link.url}/files/paid.mp3`)).status).toBe(404);
  expect(paid.collectionId).not.toBe(free.collectionId);
  expect((await run('paid', 'Goats for members')).collectionId).toBe(paid.collectionId);
  expect((await run('free', 'Renamed')).collectionId).toBe(free.collectionId);
});

test("a members' feed with the free one's title and episodes gets a collection of its own", async () => {
  const feed = (...names) =>
    podcast(
      names.map((name) => episode(name, `${name}.mp3`)),
      { self: 'https://pod.example/same' },
    );
  const free = await ingest('same', feed('one', 'two'));
  const paid = await ingest('same', feed('bonus', 'two'), { visibility: 'private' });
  expect(paid.collectionId).not.toBe(free.collectionId);
  expect(await text(`/collections/${free.collectionId}/files/one.mp3`)).toBe('sameone.mp3');
  expect((await ingest('same', feed('three', 'two'))).collectionId).toBe(free.collectionId);
});

test('a link does not open the private files that an ingest adds later', async () => {
  const run = (...items) => ingest('grows', podcast(items, { self: 'https://pod.example/grows' }));
  const draft = episode('Draft', 'draft.mp3', COVER + DRAFT);
  const { collectionId } = await run(draft);
  const newLink = async () =>
    (await service.ok('POST', `/api/collections/${collectionId}/links`)).url;
  const labelsAt = async (url) =>
    JSON.parse(await text(`${url}/index.json`)).items.map(({ label }) => label);
  const old = await newLink();

  const { entries } = await run(
    episode('Paid', 'paid.mp3', COVER + DRAFT),
    episode('Paid by mistake', 'mistake.mp3'),
    episode('Open', 'open.mp3', COVER),
    draft,
  );
  await service.ok('PATCH', `/api/files/${entries[1].fileId}`, { visibility: 'private' });
  expect(await labelsAt(old)).toEqual(['Open', 'Draft']);
  for (const path of ['', '/manifest.json']) expect(await text(old + path)).not.toContain('Paid');
  const statuses = ['paid', 'mistake', 'open', 'draft'].map(
    async (name) => (await service.fetch(`${old}/files/${name}.mp3`)).status,
  );
  expect(await Promise.all(statuses)).toEqual([404, 404, 200, 200]);
  expect((await service.fetch(`${old.replace('.1-', '.2-')}/files/paid.mp3`)).status).toBe(403);
  expect(await labelsAt(await newLink())).toEqual(['Paid', 'Paid by mistake', 'Open', 'Draft']);
});
