import { cpSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { wordPressExport } from '../../support/manifests.js';
import { startOldServer } from '../../support/old-server.js';
import { scratchDirectory, writeFiles } from '../../support/scratch.js';
import { sha256 } from '../../support/service.js';
import { Guide } from './guide.js';

const TIMEOUT = 300_000;
const succeeds = (pattern: RegExp) => ({ status: 0, output: expect.stringMatching(pattern) });
const bodyAt = async (url: string) => (await fetch(url)).text();

test('the guide to moving a site works as written', { timeout: TIMEOUT }, async () => {
  const UPLOADS = '/wp-content/uploads/2019/05';
  const media = {
    [`${UPLOADS}/pier.jpg`]: 'the pier',
    [`${UPLOADS}/pier-300x200.jpg`]: 'a small pier',
    '/episodes/1.mp3': 'an episode',
    '/images/logo.png': 'a logo',
  };
  const old = await startOldServer({ ...media });
  old.files['/feed.xml'] =
    `<rss><channel><item><enclosure url="${old.url}/episodes/1.mp3"/></item></channel></rss>`;
  const guide = new Guide('docs/move-a-site.md', {
    'https://old.example': old.url,
    'old.example': old.host,
    'https://media.example': 'http://127.0.0.1:9',
  });
  const logLine = (path: string) =>
    `192.0.2.1 - - [01/Jun/2019:12:00:00 +0000] "GET ${path} HTTP/1.1" 200 9\n`;
  writeFiles(guide.folder, {
    'export.xml': wordPressExport({
      url: `${old.url}${UPLOADS}/pier.jpg`,
      sizes: ['pier-300x200.jpg'],
    }),
    'access.log': [`${UPLOADS}/pier.jpg`, '/images/logo.png', '/about/'].map(logLine).join(''),
    'podcast.log': ['/feed.xml', '/episodes/1.mp3'].map(logLine).join(''),
    [`data/inbox/www${UPLOADS}/pier.jpg`]: 'the pier',
    [`data/inbox/www${UPLOADS}/pier-300x200.jpg`]: 'a small pier',
    'data/inbox/www/images/logo.png': 'a logo',
  });

  await guide.next('stowage serve');
  expect(await guide.next('--files')).toEqual(succeeds(/1 created[^]*Verdict: safe/));
  expect(old.requests).toEqual([]);
  expect(await guide.next('move export.xml')).toEqual(succeeds(/1 unchanged[^]*could not be seen/));
  expect(await guide.next('feed.xml')).toEqual(succeeds(/Feed: [^]*Verdict: safe/));
  expect((await guide.next('curl')).status).toBe(0);
  expect((await guide.next('nginx')).status).toBe(0);
  expect(await guide.next('backup')).toEqual(succeeds(/5 ok[^]*Backed up 5 files/));
  expect(guide.blocks).toEqual([]);

  const written = (name: string) => readFileSync(join(guide.folder, name), 'utf8');
  expect(written('pier.jpg')).toBe('a small pier');
  expect(written('stowage-aliases.conf')).toContain('/episodes/1.mp3');
  expect(await bodyAt(`${guide.url}/feed.xml`)).toContain('http://127.0.0.1:9/media/');
  for (const [path, content] of Object.entries(media))
    expect(await bodyAt(guide.url + path)).toBe(content);
});

test('the guide to publishing an archive works as written', { timeout: TIMEOUT }, async () => {
  const mounts = scratchDirectory();
  const [archive, moved] = [join(mounts, 'archive'), join(mounts, 'moved')];
  cpSync('examples/demo/book', join(archive, 'atlas'), { recursive: true });
  const file = `<file CHECKSUMTYPE="SHA-256" CHECKSUM="${sha256('diary')}"><FLocat xlink:href="pages/1.tif"/></file>`;
  writeFiles(join(archive, 'diary'), {
    'mets.xml': `<mets><fileSec>${file}</fileSec></mets>`,
    'pages/1.tif': 'diary',
  });
  const before = readdirSync(archive, { recursive: true });
  const guide = new Guide('docs/publish-an-archive.md', {
    '/mnt/archive': archive,
    '/mnt/new-disk/archive': moved,
  });

  await guide.next('stowage serve');
  const ingested = await guide.next('in-place');
  expect(ingested).toEqual(succeeds(/2 of 2 manifests completed.*6 created/));
  const book = /A Day in the Hills \(5 parts\): (\S+)/.exec(ingested.output)![1];
  expect(await bodyAt(book)).toContain('<title>A Day in the Hills</title>');
  expect(await guide.next('stowage collections')).toEqual(succeeds(/A Day in the Hills/));
  expect((await guide.next('stowage audit')).status).toBe(0);
  expect((await guide.next('--unregistered')).status).toBe(0);
  expect(await guide.next('backup')).toEqual(succeeds(/Not copied: the bytes of 6 files/));

  expect(readFileSync(join(guide.folder, 'catalogue.csv'), 'utf8')).toContain('diary/pages/1.tif');
  const { items } = JSON.parse(await bodyAt(`${book}/index.json`));
  const { fileId } = items[0].files[0];
  const paths = [`/media/${fileId}`, `/iiif/3/${fileId}/full/max/0/default.jpg`];
  renameSync(archive, moved);
  expect((await fetch(guide.url + paths[0])).status).toBe(503);
  await guide.stop();
  await guide.next('new-disk');
  for (const path of paths) expect((await fetch(guide.url + path)).status, path).toBe(200);
  expect(await bodyAt(guide.url + paths[0])).toBe(
    readFileSync('examples/demo/book/pages/1.tif', 'utf8'),
  );
  expect(readdirSync(moved, { recursive: true })).toEqual(before);
  expect(guide.blocks).toEqual([]);
});
