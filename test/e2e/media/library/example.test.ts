import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, mkdtemp, readFile, rm, symlink, utimes, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ask } from '../../../support/raw-client.js';

const run = promisify(execFile);
const clip = randomBytes(300_000);
let folder: string;
let example: ChildProcess;
let media: string;

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'stowage-example-'));
  await mkdir(join(folder, 'public/sub'), { recursive: true });
  await writeFile(join(folder, 'public/sub/my clip.mp4'), clip);
  await writeFile(join(folder, 'public/.env'), 'secret');
  await writeFile(join(folder, 'secret.txt'), 'secret');
  await symlink('../secret.txt', join(folder, 'public/leak.txt'));
  await symlink('sub/my clip.mp4', join(folder, 'public/latest.mp4'));

  // This also checks the example against the exported types.
  await run(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'examples/serve-folder']);
  const command = ['examples/serve-folder/dist/main.js', join(folder, 'public'), '0'];
  example = spawn(process.execPath, command, { stdio: ['ignore', 'pipe', 'inherit'] });
  const [line] = await once(example.stdout!, 'data');
  media = /http:\S+/.exec(String(line))![0];
});

afterAll(async () => {
  example?.kill();
  await rm(folder, { recursive: true });
});

test('the example serves a folder with conditions and ranges', async () => {
  const url = `${media}sub/my%20clip.mp4`;
  const whole = await ask(url);
  expect(whole.body.equals(clip)).toBe(true);
  expect(whole.headers).toMatchObject({
    'content-type': 'video/mp4',
    'content-disposition': 'inline; filename="my clip.mp4"',
    'cache-control': 'public, max-age=3600, must-revalidate',
    'access-control-allow-origin': '*',
  });

  const resumed = await ask(url, { range: 'bytes=-10', 'if-range': whole.headers.etag });
  expect([resumed.status, resumed.body]).toEqual([206, clip.subarray(-10)]);
  const since = whole.headers['last-modified']!;
  expect((await ask(url, { 'if-modified-since': since })).status).toBe(304);
  expect((await ask(url, { 'if-modified-since': [since, since] })).status).toBe(200);
  expect((await ask(`${media}latest.mp4`)).status).toBe(200);
});

test('a rewrite that keeps size and time changes the ETag', async () => {
  const path = join(folder, 'public/note.txt');
  const tags = [];
  for (const text of ['one', 'two']) {
    await writeFile(path, text);
    await utimes(path, 1000, 1000);
    tags.push((await ask(`${media}note.txt`)).headers.etag);
  }
  expect(tags[0]).not.toBe(tags[1]);
});

test.each([
  'nothing.txt',
  'sub',
  'latest.mp4/more',
  '.env',
  'leak.txt',
  '../secret.txt',
  '%2e%2e%2fsecret.txt',
  'sub/..%2F..%2Fsecret.txt',
  'a%00b',
])('%s is not found', async (path) => {
  const reply = await ask(media + path);
  expect([reply.status, reply.headers['cache-control']]).toEqual([404, 'no-store']);
});

test('the manual shows the example as it is', async () => {
  const source = await readFile('examples/serve-folder/main.ts', 'utf8');
  expect(await readFile('docs/library.md', 'utf8')).toContain(source);
});

test('importing the library loads no database, picture library or storage client', async () => {
  const hooks = `export function resolve(name, context, next) {
    if (/typeorm|sqlite|^pg|sharp|aws-sdk|undici|database/.test(name)) throw new Error(name);
    return next(name, context);
  }`;
  const script = `
    import { register } from 'node:module';
    register('data:text/javascript,' + encodeURIComponent(${JSON.stringify(hooks)}));
    const library = await import('stowage');
    const isGuarded = await import('typeorm').then(() => false, () => true);
    console.log(JSON.stringify({ isGuarded, names: Object.keys(library) }));`;

  const { stdout } = await run(process.execPath, ['--input-type=module', '-e', script]);

  const names = ['ConditionalInterceptor', 'RangeInterceptor', 'Representation', 'Xml10Filter'];
  expect(JSON.parse(stdout)).toEqual({ isGuarded: true, names: expect.arrayContaining(names) });
});
