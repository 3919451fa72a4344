import type { ServerResponse } from 'node:http';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { Visitor } from '../../support/console-visitor.js';
import { wordPressExport } from '../../support/manifests.js';
import { startOldServer } from '../../support/old-server.js';
import { writeFiles } from '../../support/scratch.js';
import { eventually, runCli, startService, TOKEN, type Service } from '../../support/service.js';

let service: Service;
let old: Awaited<ReturnType<typeof startOldServer>>;
/** The service may not download from this one. */
let barred: typeof old;

beforeAll(async () => {
  [old, barred] = await Promise.all([startOldServer(), startOldServer()]);
  service = await startService({ STOWAGE_FETCH_HOSTS: old.host });
});

const stowage = (...args: string[]) =>
  runCli(args, {
    env: { STOWAGE_DATA_DIR: service.dataDir, STOWAGE_TOKEN: TOKEN },
    cwd: service.inbox,
  });

interface Site {
  server?: typeof old;
  /** Attachments, each with the names of its resized copies. */
  listed: Record<string, string[]>;
  inFolder?: string[];
  onServer?: string[];
  logged?: Record<string, number>;
}

/** A site of its own under /NAME/, whose files hold their names. Gives the arguments that move it. */
function site(name: string, { server = old, listed, inFolder, onServer = [], logged }: Site) {
  const pathOf = (file: string) => `/${name}/wp-content/uploads/${file}`;
  const attachments = Object.entries(listed).map(([file, sizes]) => ({
    url: server.url + pathOf(file),
    sizes,
  }));
  const lines = Object.entries(logged ?? {}).map(
    ([file, status]) =>
      `192.0.2.1 - - [01/Jun/2019:12:00:00 +0000] "GET ${pathOf(file)} HTTP/1.1" ${status} 9\n`,
  );
  writeFiles(service.inbox, {
    [`${name}.xml`]: wordPressExport(...attachments),
    [`${name}.log`]: lines.join(''),
    ...Object.fromEntries(
      (inFolder ?? []).map((file) => [join(name, 'wp-content/uploads', file), file]),
    ),
  });
  for (const file of onServer) server.files[pathOf(file)] = file;
  return [
    `${name}.xml`,
    ...(inFolder ? ['--files', name] : []),
    ...(logged ? ['--log', `${name}.log`] : []),
  ];
}

async function move(...args: string[]) {
  const { status, stdout, stderr } = await stowage('move', '--json', ...args);
  expect(stdout, stderr).not.toBe('');
  const { verdict, todo, notes } = JSON.parse(stdout);
  expect(status).toBe(verdict === 'safe' ? 0 : 1);
  const codes = (steps: { code: string }[]) => steps.map(({ code }) => code);
  return { verdict, todo: codes(todo), notes: codes(notes) };
}

const endedPage = (visitor: Visitor, path: string) =>
  eventually(async () => {
    const page = await visitor.get(path);
    return !page.html.includes('data-live') && page;
  });

test('a file that the folder lacks is lost only if a log or the user says so', async () => {
  const facts = {
    server: barred,
    listed: { 'a.jpg': [], 'b.jpg': [] },
    inFolder: ['a.jpg', 'c.sql'],
  };
  const args = site('lost', { ...facts, logged: { 'a.jpg': 200 } });
  expect(await move(...args)).toMatchObject({ verdict: 'unknown', todo: ['absent'] });
  expect((await move(...args, '--assume-lost')).verdict).toBe('safe');
  site('lost', { ...facts, logged: { 'a.jpg': 200, 'b.jpg': 404 } });
  expect(await move(...args)).toEqual({ verdict: 'safe', todo: [], notes: ['lost', 'private'] });
  expect(barred.requests).toEqual([]);
});

test('a folder without a resized copy that the logs show served is incomplete', async () => {
  const listed = { 'a.jpg': ['a-9x9.jpg'] };
  const args = site('thin', {
    server: barred,
    listed,
    inFolder: ['a.jpg'],
    logged: { 'a-9x9.jpg': 200 },
  });
  expect(await move(...args, '--assume-lost')).toMatchObject({
    verdict: 'unsafe',
    todo: ['not_copied'],
  });
});

test('a folder without a file that the old server has stays unsafe until it is whole', async () => {
  const facts = {
    listed: { 'a.jpg': [], 'b.jpg': [] },
    onServer: ['b.jpg'],
    logged: { 'a.jpg': 200 },
  };
  const args = site('part', { ...facts, inFolder: ['a.jpg'] });
  expect((await move(...args)).todo).toEqual(['not_copied']);
  expect((await move(...args)).todo).toEqual(['not_copied']);
  site('part', { ...facts, inFolder: ['b.jpg'] });
  expect((await move(...args)).verdict).toBe('safe');
  const files = await service.all('/api/files');
  expect(files.filter(({ source }) => source.includes('/part/'))).toHaveLength(2);
});

test('a folder without an unlisted upload that the logs show served is incomplete', async () => {
  const facts = { listed: { 'a.jpg': [] }, inFolder: ['a.jpg'], onServer: ['b.pdf'] };
  const args = site('stale', { ...facts, logged: { 'b.pdf': 200 } });
  expect((await move(...args)).todo).toEqual(['not_copied']);
  // The file is here now, but whatever else the copy lacks is not.
  expect((await move(...args)).todo).toEqual(['not_copied']);
  site('stale', { ...facts, inFolder: ['b.pdf'], logged: { 'b.pdf': 200 } });
  expect((await move(...args)).verdict).toBe('safe');
});

test('a wrong folder is refused before anything in it is published', async () => {
  const args = site('wrong', { listed: { 'a.jpg': [] }, inFolder: ['holiday.jpg'] });
  expect(await stowage('move', ...args)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('are not in this folder'),
  });
  expect(await service.all('/api/files', { q: 'holiday' })).toEqual([]);
});

test('by download, the logs add files and are needed for a verdict', async () => {
  const facts = { listed: { 'a.jpg': ['a-9x9.jpg'] }, onServer: ['a.jpg', 'mail.png'] };
  expect(await move(...site('far', facts))).toMatchObject({ verdict: 'unknown', todo: ['no_log'] });
  const args = site('far', { ...facts, logged: { 'mail.png': 200, 'gone.png': 200 } });
  expect(await move(...args)).toEqual({
    verdict: 'safe',
    todo: [],
    notes: ['unseen', 'lost_since', 'lost_copies', 'fetched'],
  });
  expect(String(await service.bytes('/far/wp-content/uploads/mail.png'))).toBe('mail.png');
  expect((await service.all('/api/collections')).map(({ kind }) => kind)).not.toContain('native');
});

test('a resized copy that the old server refuses is not lost', async () => {
  const args = site('shy', {
    listed: { 'a.jpg': ['a-9x9.jpg'] },
    onServer: ['a.jpg'],
    logged: { 'a.jpg': 200 },
  });
  old.files['/shy/wp-content/uploads/a-9x9.jpg'] = (_, response) => response.writeHead(403).end();
  expect(await move(...args)).toMatchObject({ verdict: 'unsafe', todo: ['failed_copies'] });
});

test('a server that answers 404 to everything has not lost the site', async () => {
  const args = site('dead', { listed: { 'a.jpg': [] }, logged: { 'a.jpg': 200 } });
  expect(await move(...args)).toMatchObject({ verdict: 'unsafe', todo: ['missing', 'all_lost'] });
});

test('a podcast moves from its URL, and a page that is out of reach stands in the way', async () => {
  const page = (episode: string, next = '') =>
    `<rss xmlns:atom="http://www.w3.org/2005/Atom"><channel>${next && `<atom:link rel="next" href="${next}"/>`}
    <item><enclosure url="${old.url}/show/${episode}"/></item></channel></rss>`;
  Object.assign(old.files, {
    '/show/feed.xml': page('2.mp3', `${barred.url}/show/older.xml`),
    '/show/older.xml': page('1.mp3'),
  });
  writeFiles(service.inbox, {
    'www/show/1.mp3': 'one',
    'www/show/2.mp3': 'two',
    'show.log': '/show/2.mp3\n',
  });
  const args = [`${old.url}/show/feed.xml`, '--files', 'www', '--log', 'show.log'];
  expect(await move(...args)).toMatchObject({
    verdict: 'unsafe',
    todo: expect.arrayContaining(['hosts']),
  });
  old.files['/show/feed.xml'] = page('2.mp3', `${old.url}/show/older.xml`);
  expect((await move(...args)).verdict).toBe('safe');
  expect(String(await service.bytes('/show/feed.xml')).match(/\/media\//g)).toHaveLength(2);
});

test('a feed keeps the other addresses that the logs show, and another feed stands in the way', async () => {
  const feed = (...episodes: string[]) =>
    `<rss><channel>${episodes.map((name) => `<item><enclosure url="${old.url}/pod/${name}"/></item>`).join('')}</channel></rss>`;
  const redirect = (location: string) => (_: unknown, response: ServerResponse) =>
    response.writeHead(301, { location }).end();
  Object.assign(old.files, {
    '/pod/1.mp3': 'first',
    '/pod/2.mp3': 'second',
    '/pod/feed.xml': feed('2.mp3', '1.mp3'),
    '/pod/?feed=podcast': feed('2.mp3', '1.mp3'),
    '/pod/old.rss': redirect('/pod/feed.xml'),
    '/pod/best/feed/': feed('1.mp3'),
    '/pod/news/feed/': feed(),
    '/pod/page.xml': '<!doctype html><html></html>',
    '/pod/away.rss': redirect(`${barred.url}/feed`),
  });
  const others = ['?feed=podcast', 'old.rss', 'best/feed/', 'news/feed/', 'page.xml', 'away.rss'];
  const log = ['1.mp3', 'feed.xml', 'gone.rss', ...others].map((path) => `/pod/${path}\n`);
  writeFiles(service.inbox, { 'pod.log': log.join('') });
  const args = [`${old.url}/pod/feed.xml`, '--log', 'pod.log'];
  expect(await move(...args)).toMatchObject({
    verdict: 'unsafe',
    todo: ['other_feeds', 'unasked_feeds'],
  });
  const published = String(await service.bytes('/pod/feed.xml'));
  expect(String(await service.bytes('/pod/old.rss'))).toBe(published);
  expect(String(await service.bytes('/pod/?feed=podcast'))).toBe(published);
  expect((await service.fetch('/pod/best/feed/')).status).toBe(404);
  const givenUp = ['--exclude', '/pod/best/*', '--exclude', '*/away.rss'];
  expect((await move(...args, ...givenUp)).verdict).toBe('safe');
});

test('a site’s feeds are named, and what its logs added comes back after an undo', async () => {
  const args = site('again', {
    listed: { 'a.jpg': [] },
    onServer: ['a.jpg', 'mailed.pdf'],
    logged: { 'mailed.pdf': 200, 'feed/podcast/': 200 },
  });
  const { otherIngests } = JSON.parse((await stowage('move', '--json', ...args)).stdout);
  await stowage('undo', otherIngests[0]);
  expect(await move(...args)).toEqual({
    verdict: 'safe',
    todo: [],
    notes: ['unseen', 'site_feeds', 'fetched'],
  });
});

test('neither a denied attachment’s page nor a link to a dump stands in the way', async () => {
  const uploads = `${old.url}/shop/wp-content/uploads`;
  const post = `<item><wp:post_type>post</wp:post_type><wp:comment><wp:comment_approved>1</wp:comment_approved>
    <wp:comment_content>${old.url}/shop/backup.sql ${old.url}/dump.sql</wp:comment_content></wp:comment></item>`;
  old.files['/dump.sql'] = (_: unknown, response: ServerResponse) => response.writeHead(403).end();
  const page = `<link>${old.url}/shop/book/</link><wp:post_id>7</wp:post_id>`;
  const logged = ['/shop/wp-content/uploads/a.jpg', '/shop/book/', '/shop/?attachment_id=7'];
  writeFiles(service.inbox, {
    'shop.xml': wordPressExport({ url: `${uploads}/paid/book.pdf` }, { url: `${uploads}/a.jpg` })
      .replace('<item>', `<item>${page}`)
      .replace('<channel>', `<channel><link>${old.url}/shop</link>${post}`),
    'shop/wp-content/uploads/a.jpg': 'a',
    'shop/wp-content/uploads/paid/book.pdf': 'book',
    'shop/wp-content/uploads/paid/.htaccess': 'deny from all',
    'shop.log': logged.join('\n'),
    'shop-file.log': '/shop/wp-content/uploads/paid/book.pdf\n',
  });
  const args = ['shop.xml', '--files', 'shop', '--log', 'shop.log'];
  expect(await move(...args)).toEqual({
    verdict: 'safe',
    todo: [],
    notes: ['private', 'secrets', 'scripts'],
  });
  expect((await service.fetch('/shop/book/')).status).toBe(404);
  expect((await move(...args, '--log', 'shop-file.log')).todo).toEqual(['hidden']);
});

test('a file that the old server refuses stands in the way until it is given up', async () => {
  const listed = { 'a.jpg': [], 'paid.pdf': [] };
  const args = site('paid', { listed, onServer: ['a.jpg'], logged: { 'a.jpg': 200 } });
  old.files['/paid/wp-content/uploads/paid.pdf'] = (_: unknown, response: ServerResponse) =>
    response.writeHead(403).end();
  expect((await move(...args, '--exclude', '*/other.pdf')).todo).toEqual(['failed']);
  expect(await move(...args, '--exclude', '*/paid.pdf')).toMatchObject({
    verdict: 'safe',
    notes: expect.arrayContaining(['given_up']),
  });
});

test('the advice for an absent file names the host that was refused', async () => {
  const listed = { 'a.jpg': [], 'b.jpg': [] };
  const args = site('moved', { listed, inFolder: ['a.jpg'], logged: { 'a.jpg': 200 } });
  old.files['/moved/wp-content/uploads/b.jpg'] = (_: unknown, response: ServerResponse) =>
    response.writeHead(302, { location: `${barred.url}/b.jpg` }).end();
  expect((await stowage('move', ...args)).stdout).toContain(`add ${barred.host} to`);
});

test('a folder is ingested without a manifest, and undone', async () => {
  writeFiles(service.inbox, { 'plain/a.txt': 'a', 'plain/b.php': 'b' });
  const { stdout } = await stowage('ingest', 'plain', '--alias-prefix', '/plain/');
  expect(stdout).toContain('scripts_left_out × 1. A script or dotfile was left out.');
  expect(String(await service.bytes('/plain/a.txt'))).toBe('a');
  const undone = await stowage('undo', /ingest (\S+) completed/.exec(stdout)?.[1] ?? '');
  expect(undone).toMatchObject({ status: 0, stdout: expect.stringContaining('1 file deleted') });
  expect((await service.fetch('/plain/a.txt')).status).toBe(404);
});

test('the console moves a paged podcast from its URL, after a dry run that takes nothing', async () => {
  const page = (episode: string, next = '') =>
    `<rss xmlns:atom="http://www.w3.org/2005/Atom"><channel>${next && `<atom:link rel="next" href="${next}"/>`}
    <item><enclosure url="${old.url}/form/${episode}"/></item></channel></rss>`;
  Object.assign(old.files, {
    '/form/feed.xml': page('2.mp3?updated=1', 'older.xml'),
    '/form/older.xml': page('1.mp3'),
    '/form/1.mp3': 'older',
    '/form/2.mp3?updated=1': 'newer',
  });
  const visitor = await Visitor.signedIn(service);
  const dryRun = (await visitor.post('imports/url', { url: `${old.url}/form/feed.xml` })).next;
  await endedPage(visitor, dryRun);
  expect((await service.fetch('/form/1.mp3')).status).toBe(404);
  const ticked = { linked: 'true', publishFeed: 'true', do: 'start' };
  const { text } = await endedPage(visitor, (await visitor.post(dryRun, ticked)).next);
  expect(text).toMatch(/Do not switch the old server off yet.*It judges no feeds/);
  expect(String(await service.bytes('/form/1.mp3'))).toBe('older');
  expect(String(await service.bytes('/form/2.mp3'))).toBe('newer');
  expect(String(await service.bytes('/form/feed.xml')).match(/\/media\//g)).toHaveLength(2);
});

test('the console works out the same options, and leaves the verdict to a log', async () => {
  const visitor = await Visitor.signedIn(service);
  const ended = (path: string) => endedPage(visitor, path);
  site('web', { server: barred, listed: { 'a.jpg': [] }, inFolder: ['a.jpg', 'b.pdf'] });
  const manifest = wordPressExport({ url: `${barred.url}/web/wp-content/uploads/a.jpg` });
  const dryRun = (await visitor.upload('imports', { 'web.xml': manifest })).next;
  const { html, text } = await ended(dryRun);
  expect(html.match(/name="(linked|uploads)"[^>]*checked/g)).toHaveLength(2);
  expect(text).toContain(barred.host);

  const ticked = { linked: 'true', uploads: 'true', do: 'start' };
  const refused = await visitor.post(dryRun, { ...ticked, dir: 'web/wp-content/uploads/2019' });
  expect(refused.error('dir')).toContain('are not in this folder');
  const path = (await visitor.post(dryRun, { ...ticked, dir: 'web' })).next;
  const page = await ended(path);
  expect(page.text).toMatch(/Do not switch the old server off yet.*Run the cutover check/);
  expect(page.html).not.toContain('message good');
  expect(String(await service.bytes('/web/wp-content/uploads/b.pdf'))).toBe('b.pdf');

  expect((await visitor.get(`${path}/undo`)).text).toContain('Undo this ingest?');
  await visitor.post(`${path}/undo`);
  expect((await ended(path)).text).toContain('which deleted 2 files');
  old.files['/web/1.mp3'] = 'one';
  old.files['/web/feed'] =
    `<rss><channel><item><enclosure url="${old.url}/web/1.mp3"/></item></channel></rss>`;
  const feed = (await visitor.post('imports/url', { url: `${old.url}/web/feed` })).next;
  expect((await ended(feed)).html.match(/name="(linked|publishFeed)"[^>]*checked/g)).toHaveLength(
    2,
  );
  const published = await ended(
    (await visitor.post(feed, { publishFeed: 'true', do: 'start' })).next,
  );
  expect(published.text).toMatch(/It is published here\. http\S+\/media\//);
  expect((await visitor.post('imports/url', { url: barred.url })).error('url')).toContain(
    'not allowed',
  );
  expect((await visitor.post('imports/folder', { dir: ' ' })).error('dir')).toContain(
    'Name a folder',
  );
});
