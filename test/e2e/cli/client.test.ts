import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { beforeAll, describe, expect, test } from 'vitest';
import { findConnection } from '../../../src/cli/connection.js';
import { atEnd, scratchDirectory, writeFiles } from '../../support/scratch.js';
import {
  CLI,
  environment,
  runCli,
  type Service,
  sha256,
  startService,
  TOKEN,
} from '../../support/service.js';

const folder = scratchDirectory();
let service: Service;
const stowage = (...args: string[]) =>
  runCli(args, { env: { STOWAGE_URL: service.url, STOWAGE_TOKEN: TOKEN }, cwd: folder });

beforeAll(async () => {
  service = await startService();
});

describe('finding the service', () => {
  test('on the same machine, the data directory is enough', async () => {
    const home = scratchDirectory();
    const own = await startService({ STOWAGE_DATA_DIR: join(home, 'data'), STOWAGE_TOKEN: '' });
    expect(await runCli(['ls'], { cwd: home })).toEqual({ status: 0, stdout: '', stderr: '' });
    await own.stop();
    const { status, stderr } = await runCli(['ls', '--data-dir', own.dataDir]);
    expect([status, stderr]).toEqual([1, expect.stringContaining('No service is running from')]);
  });

  describe('without connecting', () => {
    const dataDir = scratchDirectory();
    writeFiles(dataDir, { address: 'http://127.0.0.1:1\n', token: 'kept\n' });

    test('a flag wins over a variable, and a variable over the data directory', () => {
      const env = { STOWAGE_URL: 'https://a.example/under/', STOWAGE_TOKEN: 'variable' };
      expect(findConnection({ dataDir }, {})).toEqual({ url: 'http://127.0.0.1:1', token: 'kept' });
      expect(findConnection({ dataDir }, env)).toEqual({
        url: 'https://a.example/under',
        token: 'variable',
      });
      expect(findConnection({ token: 'flag' }, env).token).toBe('flag');
    });

    test("a token alone means the service's own host and port settings", () => {
      const env = { STOWAGE_DATA_DIR: folder, STOWAGE_TOKEN: 't', STOWAGE_PORT: '4000' };
      expect(findConnection({}, env).url).toBe('http://127.0.0.1:4000');
    });

    test("this machine's token is not offered to another", () => {
      expect(() => findConnection({ dataDir, url: 'https://a.example' }, {})).toThrow(
        'needs a token',
      );
    });

    test('an address without a scheme is explained', () => {
      expect(() => findConnection({ url: 'localhost:3000' }, {})).toThrow('is not an address');
    });
  });

  test('a wrong token is reported once, however many files there are', async () => {
    writeFiles(folder, { 'big.bin': Buffer.alloc(20_000_000) });
    const { status, stderr } = await stowage('upload', 'big.bin', 'big.bin', '--token', 'wrong');
    expect([status, stderr.match(/\(unauthorized\)/g)?.length]).toEqual([1, 1]);
  });

  test.each([
    [502, 'answered 502 Bad Gateway'],
    [200, 'did not answer as Stowage does'],
    [0, 'cannot be reached'],
  ])('another kind of server is told apart (%i)', async (status, message) => {
    const server = createServer((request, response) =>
      status ? response.writeHead(status).end('<html>') : request.socket.destroy(),
    ).listen(0, '127.0.0.1');
    atEnd(() => server.close());
    await once(server, 'listening');
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    expect(await stowage('ls', '--url', url)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(message),
    });
  });
});

describe('files', () => {
  test('upload does not publish a folder that an .htaccess closes in part', async () => {
    writeFiles(folder, {
      'left/.htaccess': '<Files *.php>\nRequire all denied\n</Files>',
      'left/public/kept-open.txt': 'open',
      'left/private/.htaccess': '\uFEFFRequire all denied',
      'left/private/deep/kept-closed.txt': 'closed',
    });
    const refused = await stowage('upload', 'left');
    expect(refused).toMatchObject({ status: 1, stdout: '' });
    expect(refused.stderr).toContain('left/private/deep/kept-closed.txt from visitors');
    expect(await stowage('upload', 'left', '--visibility', 'private')).toMatchObject({ status: 0 });
    const files = await service.all('/api/files', { q: 'kept-' });
    expect(files.map(({ visibility }) => visibility)).toEqual(['private', 'private']);
    for (const { id } of files) await service.ok('DELETE', `/api/files/${id}`);
  });

  test('upload does not publish a folder that holds a dump or a script', async () => {
    writeFiles(folder, { 'site/a.txt': 'open', 'site/old/db.sql': 'DROP' });
    const refused = await stowage('upload', 'site');
    expect(refused).toMatchObject({ status: 1, stdout: '' });
    expect(refused.stderr).toContain('site/old/db.sql looks like a script, a dump');
  });

  test('upload prints URLs, and goes on past a file that cannot be read', async () => {
    writeFiles(folder, { 'café & co.txt': 'one', 'empty.txt': '' });
    const { status, stdout, stderr } = await stowage(
      'upload',
      'café & co.txt',
      'gone',
      'empty.txt',
    );
    const bodies = await Promise.all(
      stdout
        .trim()
        .split('\n')
        .map((url) => service.bytes(url)),
    );
    expect(bodies.map(String)).toEqual(['one', '']);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/gone .*no such file/)]);
  });

  test('upload takes a folder, and says what it leaves out', async () => {
    writeFiles(folder, {
      'trip/b.txt': 'b',
      'trip/a/c.txt': 'c',
      'trip/.env': '',
      'trip/.git/x': '',
      outside: '',
    });
    symlinkSync('../outside', `${folder}/trip/link`);
    const { status, stdout, stderr } = await stowage(
      'upload',
      'trip',
      '--json',
      '--visibility',
      'private',
    );
    expect(
      stdout
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ).toMatchObject([
      { name: 'c.txt', localPath: 'trip/a/c.txt', visibility: 'private' },
      { name: 'b.txt', localPath: 'trip/b.txt', visibility: 'private' },
    ]);
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/link is a link.*\n.*left out 2 hidden/),
    ]);
  });

  test('upload takes standard input and its options', async () => {
    const flags = [
      '--id',
      'piped',
      '--name',
      'a.bin',
      '--type',
      'audio/ogg',
      '--visibility',
      'private',
    ];
    const child = spawn(process.execPath, [CLI, 'upload', '-', '--json', ...flags], {
      env: environment({ STOWAGE_URL: service.url, STOWAGE_TOKEN: TOKEN }),
    });
    const content = Buffer.alloc(3_000_000, 'abc');
    child.stdin.end(content);
    expect(JSON.parse(await text(child.stdout))).toMatchObject({
      ...{ id: 'piped', name: 'a.bin', contentType: 'audio/ogg', visibility: 'private' },
      sha256: sha256(content),
    });
  });

  test('ls searches, aliases exports, and rm deletes', async () => {
    await service.upload('1', { id: 'pier-1', name: 'pier one.txt' });
    const { url } = await service.upload('22', { id: 'pier-2', name: 'pier two.txt' });
    await service.ok('PATCH', '/api/files/pier-2', { aliases: ['/old/two.txt'] });
    const newest = await stowage('ls', 'pier', '--limit', '1');
    expect(newest.stdout).toBe(`pier-2\t2 B\ttext/plain\tpier two.txt\t${url}\n`);
    expect((await stowage('aliases')).stdout).toBe(`/old/two.txt\t${url}\n`);
    const csv = await service.ok('GET', '/api/aliases?format=csv');
    expect((await stowage('aliases', '--format', 'csv')).stdout).toBe(csv);

    const { status, stderr } = await stowage('rm', 'pier-1', 'absent', 'pier-2');
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/^absent: .*\(file_not_found\)\n$/),
    ]);
    expect(await service.all('/api/files', { q: 'pier' })).toEqual([]);
  });
});

describe('preview', () => {
  test('lists entries, then repairs and the error', async () => {
    writeFiles(folder, {
      'cut.xml': '<manifest>\n<file path="R&D.jpg" size="2048" title="Lab"/>\n<file',
    });
    const { status, stdout } = await stowage('preview', 'cut.xml');
    expect(status).toBe(1);
    expect(stdout.split('\n')).toEqual([
      '2\tR&D.jpg\t2.0 KiB\tLab',
      'cut.xml (native): 1 entry',
      '  Repaired: bare_ampersand × 1, first on line 2',
      expect.stringMatching(/^ {2}Error on line 3: .*\(manifest_damaged\)$/),
      '',
    ]);
  });

  test('takes a mapping from a file, and streams a large manifest', async () => {
    writeFiles(folder, {
      'list.xml': `<list>${'<f>photos/pier.jpg</f>'.repeat(50_000)}</list>`,
      'mapping.json': '{"entry":"f","fields":{"source":"."}}',
    });
    const { status, stdout } = await stowage(
      'preview',
      'list.xml',
      '--mapping',
      'mapping.json',
      '--summary',
      '--json',
    );
    expect([status, JSON.parse(stdout).summary.entries]).toEqual([0, 50_000]);
  });

  test('ends when the service refuses a large manifest early', async () => {
    writeFiles(folder, { 'deep.xml': `<manifest>${'<a>'.repeat(10_000_000)}` });
    const answer = await stowage('preview', 'deep.xml');
    expect(answer).toEqual({
      status: 1,
      stdout: expect.stringContaining('depth limit'),
      stderr: '',
    });
  });

  test("a manifest's text cannot steer the terminal", async () => {
    const title = 'a\u009b2J\u202e\u2028b';
    const name = 'x\x1b[2J.xml';
    writeFiles(folder, {
      [name]: `<manifest><file path="p&#13;&#10;q" title="${title}"/></manifest>`,
    });
    const { stdout } = await stowage('preview', name);
    expect(stdout).toBe(
      '1\tp\\u000d\\u000aq\t\ta\\u009b2J\\u202e\\u2028b\nx\\u001b[2J.xml (native): 1 entry\n',
    );
    const [line] = (await stowage('preview', name, '--json')).stdout.split('\n');
    expect(line).toMatch(/^[ -~]+$/);
    expect(JSON.parse(line).entry.title).toBe(title);
  });
});
