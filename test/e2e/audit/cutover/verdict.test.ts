import { once } from 'node:events';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { Visitor } from '../../../support/console-visitor.js';
import { line, logOf } from '../../../support/cutover.js';
import { atEnd, writeFiles } from '../../../support/scratch.js';
import { query, startService } from '../../../support/service.js';

let service;
beforeAll(async () => {
  service = await startService({ STOWAGE_FETCH_HOSTS: '127.0.0.1' });
  await fileAt('works', ['/works.jpg', '/episode/1', '/a b.mp3', '/café.jpg']);
  await fileAt('paid', ['/paid.pdf', '/paid.png'], { visibility: 'private' });
});

async function fileAt(id, aliases, details = {}) {
  await service.upload(id, { id });
  await service.ok('PATCH', `/api/files/${id}`, { aliases, ...details });
}

const WORKS = logOf('/works.jpg');
const check = (log, options = {}) =>
  service.ok('POST', `/api/cutover-checks${query(options)}`, log);
const missingIn = async (log) => (await check(log)).top.map(({ path }) => path).sort();
const fixture = (name) => readFileSync(new URL(`../../../fixtures/logs/${name}`, import.meta.url));
const caddy = (uri, status, headers) =>
  `${JSON.stringify({ request: { method: 'GET', host: 'old.example', uri }, status, resp_headers: headers })}\n`;

describe('the verdict', () => {
  it.each([
    ['a redirected recording', line('/ep2.mp3', 302), '/ep2.mp3'],
    [
      'a redirect that later failed once',
      line('/ep2.mp3', 302) + line('/ep2.mp3', 404),
      '/ep2.mp3',
    ],
    ['a redirect added after a 404', line('/ep2.mp3', 404) + line('/ep2.mp3', 301), '/ep2.mp3'],
    ['a play link', line('/play/5', 302), '/play/5'],
    ['a play link that a script answers', line('/play/5'), '/play/5'],
    ['a redirect by id', line('/index.php?id=3&utm_source=x', 302), '/index.php?id=3'],
    ['a redirect followed to a recording', line('/e/x', 302) + line('/a%20b.mp3'), '/e/x'],
    ["an alias's neighbour", line('/episode/2', 301), '/episode/2'],
    ['an attachment link', line('/?attachment_id=9', 301), '/?attachment_id=9'],
    ['a range', line('/x.php?n=1', 206), '/x.php?n=1'],
    ['a large answer', line('/x').replace(' 512 ', ' 9000000 '), '/x'],
    ['a media type', caddy('/x', 200, { 'Content-Type': ['audio/mpeg'] }), '/x'],
    ['a redirect to media', caddy('/x', 301, { Location: ['https://cdn.example/x.mp3'] }), '/x'],
    ['any upload', line('/wp-content/uploads/a.blend?v=1'), '/wp-content/uploads/a.blend'],
    ["a theme's picture", line('/wp-content/themes/t/a.png'), '/wp-content/themes/t/a.png'],
    ['a private file that anyone got', line('/paid.pdf'), '/paid.pdf'],
  ])('is unsafe for %s', async (_, log, path) => {
    expect(await check(WORKS + log)).toMatchObject({ verdict: 'unsafe', top: [{ path }] });
  });

  it.each([
    ['a canonical slash', line('/audio/intro', 301) + line('/audio/intro/')],
    ['a logged canonical slash', caddy('/audio/intro', 308, { Location: ['/audio/intro/'] })],
    ['redirected pages', line('/about', 301) + line('/?p=5', 301) + line('/wp-admin/', 302)],
    ['a login', line('/paid.pdf', 302) + line('/wp-login.php?redirect_to=%2Fpaid.pdf')],
    ['a logged login', caddy('/paid.pdf', 302, { Location: ['/login?next=/paid.pdf'] })],
    ['a private file behind a password', line('/paid.pdf').replace('- -', '- ann')],
    [
      'a range of a page, script or feed',
      ['/', '/a.js', '/feed/'].map((path) => line(path, 206)).join(''),
    ],
    ['a typed page', caddy('/download/5', 200, { 'Content-Type': ['text/html'] })],
    ["WordPress's own icons", line('/wp-includes/images/spinner.gif')],
    ['a probe for a backup', line('/backup.zip', 301)],
    ['other spellings', logOf('//works.jpg', '/a+b.mp3')],
    ['one torn line', `${WORKS.repeat(30)}192.0.2.7 - - [10/Oct`],
  ])('is safe with %s', async (_, log) => {
    expect(await check(WORKS + log)).toMatchObject({ verdict: 'safe', top: [] });
  });

  it('is unknown without media, or with more than 1% unreadable', async () => {
    const withJunk = (lines) => WORKS.repeat(2000 - lines) + 'junk\n'.repeat(lines);
    const logs = ['', logOf('/'), line('/lost.jpg', 404), withJunk(21), withJunk(20)];
    const reports = await Promise.all(logs.map((log) => check(log)));
    expect(reports.map(({ verdict }) => verdict)).toEqual([...Array(4).fill('unknown'), 'safe']);
  });

  it('lists apart what was already lost, and redirects that it cannot judge', async () => {
    const log = line('/lost.jpg', 301) + line('/lost.jpg', 404) + line('/lost.jpg?v=2', 410);
    expect(await check(WORKS + log + line('/wp.php', 404) + line('/go', 302))).toMatchObject({
      verdict: 'safe',
      topLost: [{ path: '/lost.jpg', hits: 2 }],
      topUnclear: [{ path: '/go', hits: 1 }],
    });
  });

  it('judges logs that Caddy and nginx wrote', async () => {
    expect(await missingIn(fixture('caddy.txt'))).toEqual(['/get.php?id=3', '/play/5']);
    expect(await missingIn(fixture('nginx.txt'))).toEqual(['/play/5']);
  });

  it('is unsafe while bytes are gone or damaged, and safe once they are back', async () => {
    writeFiles(service.inbox, { 'here.txt': 'here' });
    await service.ingest('<manifest><file id="here" path="here.txt"/></manifest>', {
      mode: 'in-place',
    });
    await fileAt('gone', []);
    await fileAt('rots', []);
    const stored = (text) => service.storedCopies(text)[0];
    writeFileSync(stored('rots'), 'rust');
    await service.ok('POST', '/api/audits?wait=true');
    rmSync(stored('gone'));
    rmSync(join(service.inbox, 'here.txt'));
    const log = logOf('/media/gone', '/media/here', '/media/rots');
    const reasons = (await check(log)).top.map(({ reason }) => reason);
    expect(reasons).toEqual(['unavailable', 'unavailable', 'changed']);

    writeFiles(service.inbox, { 'here.txt': 'here' });
    for (const content of ['gone', 'rots']) await service.upload(content);
    expect((await check(log)).verdict).toBe('safe');
  });
});

describe('an old address', () => {
  it('takes + for a space only where nothing else matches', async () => {
    await fileAt('spaced', ['/x y.txt', '/only space.txt']);
    await fileAt('plus', ['/x+y.txt']);
    const textAt = async (path) => (await service.bytes(service.url + path)).toString();
    const paths = ['/x+y.txt', '//x+y.txt', '/x%20y.txt', '//only+space.txt'];
    expect(await Promise.all(paths.map(textAt))).toEqual(['plus', 'plus', 'spaced', 'spaced']);
    expect((await service.fetch('/only%2Bspace.txt')).status).toBe(404);
  });
});

describe('the list of missing addresses', () => {
  it('holds every one, however many are ranked', async () => {
    const paths = Array.from({ length: 10_500 }, (_, n) => `/many/${n}.jpg`);
    const csv = await check(`${paths.join('\n')}\n/many/7.jpg`, { format: 'csv', limit: 1 });
    const listed = csv
      .trim()
      .split('\r\n')
      .slice(1)
      .map((row) => row.split(',')[0]);
    expect(listed[0]).toBe('/many/7.jpg');
    expect(listed.sort()).toEqual(paths.sort());
  });

  it.each(['folder', 'download'])('is a manifest that fetches them: %s', async (way) => {
    const names = ['a&b "c".txt', 'é 100%.txt', '12:30.txt', 'deep/d.txt'].map(
      (name) => `${way}/${name}`,
    );
    const files = Object.fromEntries(names.map((name) => [name, `bytes of ${name}`]));
    writeFiles(join(service.inbox, 'site'), files);
    const origin = createServer(({ url }, response) =>
      response.end(files[decodeURIComponent(url.slice(1))]),
    );
    await once(origin.listen(0, '127.0.0.1'), 'listening');
    atEnd(() => origin.close());

    const targets = names.map((name) => `/${encodeURI(name)}`.replace('deep/', 'deep//'));
    const log = logOf(...targets);
    const manifest = await check(log, { format: 'manifest', host: 'old.example' });
    expect(manifest.match(/origin="linked"/g)).toHaveLength(4);
    await service.ingest(
      manifest,
      way === 'folder'
        ? { dir: 'site', stripPrefix: 'https://old.example/' }
        : { baseUrl: `http://127.0.0.1:${origin.address().port}/` },
    );
    expect(await check(log)).toMatchObject({ verdict: 'safe', served: 4 });
    const served = await Promise.all(targets.map((target) => service.bytes(target)));
    expect(served.map(String)).toEqual(Object.values(files));
  });

  it('leaves out of the manifest what must not be published', async () => {
    writeFiles(service.inbox, { 'up/2020/old.png': 'one', 'up/2020/older.png': 'two' });
    const { entries } = await service.ingest(
      '<manifest><file path="https://old.example/2020/old.png"/><file path="2020/older.png"/></manifest>',
      { dir: 'up', stripPrefix: 'https://old.example/' },
    );
    for (const { fileId } of entries) await service.ok('DELETE', `/api/files/${fileId}`);
    const targets = [
      ...[
        '/2020/old.png',
        '/2020/old-150x150.png',
        '/2020/older.png',
        '/paid.pdf',
        '/paid-9x9.png',
      ],
      ...['/wp-config.php?f=a.jpg', '/a.php.jpg', '/.git/a.png', '/a/%2e%2e/b.png', '/db.sql.gz'],
      ...['/backup-2020.zip', '/?attachment_id=7', '/fine.zip'],
    ];
    const log = logOf(...targets) + line('/members.pdf').replace('- -', '- ann');
    const manifest = await check(log, { format: 'manifest', include: '*' });
    expect(manifest.match(/path="[^"]*"/g)).toEqual(['path="fine.zip"']);
    expect(manifest).toContain('Left out: 13 addresses');
  });
});

describe('the console', () => {
  it('is green only when safe, and offers the lists', async () => {
    const visitor = await Visitor.signedIn(service);
    const pageFor = async (log) => {
      const { next } = await visitor.upload('cutover', { 'access.log': log });
      return { ...(await visitor.get(next)), path: next };
    };
    expect((await pageFor(WORKS)).html).toContain('message good');
    const unknown = await pageFor(WORKS + 'junk\n'.repeat(999));
    expect(unknown.text).toContain('The verdict is unknown. 999 of 1,000 lines');
    expect(unknown.html).not.toMatch(/class="[^"]*good/);
    const { path, text } = await pageFor(logOf('/new.jpg') + line('/lost.jpg', 404));
    expect(text).toMatch(/1 address would break.*Already lost.*\/lost.jpg/);
    expect((await visitor.get(`${path}/missing.csv`)).html).toContain('/new.jpg,1,unknown');
    expect((await visitor.get(`${path}/missing.xml`)).html).toContain('path="new.jpg"');
  });
});
