import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { line, logOf, startWithAliases } from '../../../support/cutover.js';
import { scratchDirectory, writeFiles } from '../../../support/scratch.js';
import { query, runCli, TOKEN } from '../../../support/service.js';

let service;
beforeAll(async () => (service = await startWithAliases()));

const check = (log, options) => service.ok('POST', `/api/cutover-checks${query(options)}`, log);
const pathsOf = ({ top }) => top.map(({ path }) => path);

describe('the cutover check', () => {
  it('counts each address once however it is spelt, and ranks the missing by hits', async () => {
    const log = [
      logOf(
        '/uploads/caf%C3%A9.jpg',
        '/uploads/cafe%CC%81.jpg?ver=2',
        '/uploads/caf\\xC3\\xA9.jpg',
      ),
      logOf('/file?file_id=1', '/file?utm=x&file_id=1', '/media/photo'),
      line('/gone%20b.mp3', 206) +
        line('/gone%20%62.mp3?t=9', 304) +
        line('/gone b.mp3', 200, 'HEAD'),
      logOf('/file?file_id=2&utm=x', '/file?file_id=2', '/secret.pdf'),
      logOf('/', '/?p=5', '/about/', '/app.js', '/index.php?page=2'),
      line('/never.jpg', 404) + line('/form.jpg', 200, 'POST'),
      '\nnot a log line',
    ].join('');
    const report = await check(log);
    expect(report).toEqual({
      verdict: 'unsafe',
      errored: 0,
      topErrored: [],
      lost: 1,
      topLost: [{ path: '/never.jpg', hits: 1 }],
      unclear: 0,
      topUnclear: [],
      served: 3,
      missing: 3,
      skipped: 8,
      top: [
        { path: '/gone%20b.mp3', hits: 3, reason: 'unknown' },
        { path: '/file?file_id=2', hits: 2, reason: 'unknown' },
        { path: '/secret.pdf', hits: 1, reason: 'private' },
      ],
      lines: 20,
      hits: { served: 6, missing: 6 },
      skippedBecause: { unreadable: 1, unanswered: 2, notMedia: 5 },
    });
    const form = new FormData();
    form.set('log', new Blob([gzipSync(log)]), 'access.log.gz');
    expect(await check(form)).toEqual(report);
    expect(await check(log, { limit: 1 })).toEqual({ ...report, top: report.top.slice(0, 1) });
  });

  it('agrees with what a visitor gets', async () => {
    const targets = [
      ...['/uploads/caf%E9.jpg', '/Uploads/caf%C3%A9.jpg', '/uploads//caf%C3%A9.jpg', '/100%.jpg'],
      ...['/?attachment_id=5', '/?attachment_id=6', '/file?file_id=%31', '/get.php?f=a.pdf'],
      ...['/media/2019/report.pdf', '/media/photo/any.jpg', '/media/secret', '/media/nobody'],
      ...['//uploads///caf%C3%A9.jpg', '//file?file_id=1', '/uploads/+caf%C3%A9.jpg'],
      ...['/api/logo.png', '/a%00.jpg', `/${'long'.repeat(500)}.jpg`],
    ];
    for (const target of targets) {
      const works = (await service.fetch(service.url + target)).status === 200;
      const { served, missing } = await check(line(target));
      expect([target, served, missing]).toEqual([target, Number(works), Number(!works)]);
    }
  });

  it("asks with a line's own host, or else the one given", async () => {
    expect(await check(line('/both.jpg'), { host: 'open.example' })).toMatchObject({ served: 1 });
    expect(await check(line('/both.jpg'), { host: 'shut.example' })).toMatchObject({ missing: 1 });
    const named = `shut.example:443 ${line('/both.jpg')}https://shut.example/both.jpg`;
    expect((await check(named, { host: 'open.example' })).hits).toEqual({ served: 0, missing: 2 });
  });

  it('lets what counts as media be overridden', async () => {
    const log = logOf('/themes/a.png', '/themes/b.woff2', '/c.woff2', '/get?id=1', '/get?id=2');
    expect(pathsOf(await check(log))).toEqual(['/themes/a.png']);
    const overridden = await check(log, { include: ['*.woff2', '/get'], exclude: '/themes/*' });
    expect(pathsOf(overridden)).toEqual(['/c.woff2', '/get?id=1', '/get?id=2']);
  });

  it('refuses bad options and broken gzip, and says why', async () => {
    const refusal = async (options, log = '') =>
      (await service.api('POST', `/api/cutover-checks${query(options)}`, log)).body;
    expect((await refusal({ include: 'jpg' })).detail).toMatch(/include.*such as/);
    expect((await refusal({ host: 'https://old.example/' })).detail).toMatch(/host.*such as/);
    const broken = Buffer.concat([gzipSync(logOf('/a.jpg')), Buffer.alloc(3_000_000, 'x')]);
    expect(await refusal({}, broken)).toMatchObject({ status: 400, code: 'invalid_request' });
  });
});

describe('stowage cutover', () => {
  const cwd = scratchDirectory();
  const cutover = (...args) =>
    runCli(['cutover', ...args], { cwd, env: { STOWAGE_URL: service.url, STOWAGE_TOKEN: TOKEN } });

  it('takes rotated logs together, and fails while an address would break', async () => {
    writeFiles(cwd, {
      'access.log.2.gz': gzipSync(logOf('/gone.jpg', '/file?file_id=1').trim()),
      'access.log': logOf('/gone.jpg', '/about'),
    });
    const both = await cutover('access.log.2.gz', 'access.log');
    expect(both.stdout).toContain('2\tunknown\t/gone.jpg\n');
    expect(both.stdout).toContain('1 served (1 hit), 1 missing (2 hits)');
    expect(both.status).toBe(1);
    const excused = await cutover(join(cwd, 'access.log.2.gz'), '--exclude', '/gone.*', '--json');
    expect([excused.status, JSON.parse(excused.stdout).served]).toEqual([0, 1]);
  });

  it('joins logs in different encodings, and prints every missing address', async () => {
    writeFiles(cwd, {
      'plain.log': logOf('/one.jpg'),
      'windows.log': Buffer.from(`\ufeff${logOf('/two.jpg', '/two.jpg')}`, 'utf16le'),
    });
    const { status, stdout } = await cutover('plain.log', 'windows.log', '--format', 'csv');
    expect(stdout).toBe('path,hits,reason,host\r\n/two.jpg,2,unknown,\r\n/one.jpg,1,unknown,\r\n');
    expect(status).toBe(1);
  });

  it('fails on a log that is mostly unreadable, though the rest works', async () => {
    writeFiles(cwd, { 'torn.log': logOf('/media/photo') + 'what?\n'.repeat(999) });
    const { status, stderr } = await cutover('torn.log');
    expect([status, stderr]).toEqual([1, expect.stringContaining('unknown. 999 of 1,000 lines')]);
  });

  it('does not pass a log that it could not read', async () => {
    writeFiles(cwd, { 'access.json': '{"uri":"/gone.jpg"}\n' });
    const { status, stderr } = await cutover('access.json');
    expect([status, stderr]).toEqual([1, expect.stringContaining('nothing is proved')]);
  });
});
