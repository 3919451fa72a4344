import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { beforeEach, expect, it } from 'vitest';
import { isProblem } from '../../../../src/platform/errors/problem.js';
import { holdsMount } from '../../../../src/platform/storage/local-file.js';
import { readBytes } from '../../../../src/platform/storage/read-bytes.js';
import { currentStamp } from '../../../../src/platform/storage/root-file.js';
import { Roots } from '../../../../src/platform/storage/roots.js';

let scratch: string;
let roots: Roots;
const at = (path: string): string => join(scratch, path);

beforeEach(() => {
  scratch = fs.mkdtempSync(join(tmpdir(), 'stowage-roots-'));
  // The outside folder's name starts with the root's, to catch a test by bare prefix.
  for (const folder of ['root/photos', 'root-outside']) {
    fs.mkdirSync(at(folder), { recursive: true });
  }
  fs.writeFileSync(at('root/photos/a.jpg'), 'inside');
  fs.writeFileSync(at('root-outside/a.jpg'), 'outside');
  roots = new Roots(new Map([['media', at('root')]]));
  return () => fs.rmSync(scratch, { recursive: true });
});

/** The file's text, or the code of the refusal. */
async function outcome(path: string, root = 'media'): Promise<string> {
  try {
    const { source, size } = await roots.open(root, path);
    return await text(readBytes(source, size)).finally(() => source.close());
  } catch (error) {
    if (!isProblem(error)) throw error;
    return error.code;
  }
}

it('opens a file under its normalised path, with its size and time', async () => {
  fs.utimesSync(at('root/photos/a.jpg'), 1000, 1000);
  const file = await roots.open('media', './x/../photos//a.jpg');
  await file.source.close();
  expect(file).toMatchObject({ root: 'media', path: 'photos/a.jpg', size: 6, mtimeMs: 1_000_000 });
});

it('changes the stamp when bytes change under the same size and mtime', async () => {
  fs.utimesSync(at('root/photos/a.jpg'), 1000, 1000);
  const file = await roots.open('media', 'photos/a.jpg');
  expect(currentStamp(file.source)).toBe(file.stamp);
  const rewritten = (): string => {
    fs.writeFileSync(at('root/photos/a.jpg'), 'INSIDE');
    fs.utimesSync(at('root/photos/a.jpg'), 1000, 1000);
    return currentStamp(file.source);
  };
  await expect.poll(rewritten).not.toBe(file.stamp);
  await file.source.close();
});

it('follows links that stay inside, and refuses every way out', async () => {
  fs.symlinkSync('photos', at('root/alias'));
  fs.symlinkSync(at('root/photos/a.jpg'), at('root/absolute.jpg'));
  fs.symlinkSync('../root-outside', at('root/door'));
  fs.symlinkSync('../root-outside/a.jpg', at('root/out.jpg'));
  fs.symlinkSync('../root-outside/none.jpg', at('root/dangling.jpg'));
  expect(await outcome('alias/a.jpg')).toBe('inside');
  expect(await outcome('absolute.jpg')).toBe('inside');
  for (const path of [
    '../root-outside/a.jpg',
    'photos/../../root-outside/a.jpg',
    at('root-outside/a.jpg'),
    'door/a.jpg',
    'door/none.jpg',
    'out.jpg',
    'dangling.jpg',
  ]) {
    expect(await outcome(path), path).toBe('source_outside_root');
  }
  await expect(roots.list('media', 'door')).rejects.toMatchObject({ code: 'source_outside_root' });
});

it('refuses folders, pipes and sockets without waiting on them', async () => {
  execFileSync('mkfifo', [at('root/pipe')]);
  const server = createServer().listen(at('root/socket'));
  await once(server, 'listening');
  for (const path of ['photos', '', 'pipe', 'socket']) {
    expect(await outcome(path), path).toBe('source_not_a_file');
  }
  server.close();
});

it('tells a missing file from a loop of links and from a root that is away', async () => {
  fs.symlinkSync('loop', at('root/loop'));
  for (const path of ['none.jpg', 'none/a.jpg', 'photos/a.jpg/b', 'x'.repeat(5000), 'a\0b']) {
    expect(await outcome(path)).toBe('source_not_found');
  }
  expect(await outcome('loop')).toBe('source_unreadable');
  expect(await outcome('photos/a.jpg', 'other')).toBe('root_unavailable');

  fs.renameSync(at('root'), at('moved'));
  expect(await outcome('photos/a.jpg')).toBe('root_unavailable');
  fs.symlinkSync('moved', at('root'));
  expect(await outcome('photos/a.jpg')).toBe('inside');
});

it('never reads outside while a folder is being swapped for a link', async () => {
  fs.symlinkSync('../root-outside', at('root/link'));
  const swap = `
    const { renameSync } = require('node:fs');
    for (const end = Date.now() + 60_000; Date.now() < end; ) {
      renameSync('photos', 'held'), renameSync('link', 'photos');
      renameSync('photos', 'link'), renameSync('held', 'photos');
    }`;
  const swapper = spawn(process.execPath, ['-e', swap], { cwd: at('root') });
  const seen = new Map<string, number>();
  try {
    while ((seen.get('source_outside_root') ?? 0) < 300 && swapper.exitCode === null) {
      const tries = Array.from({ length: 16 }, () => outcome('photos/a.jpg'));
      for (const result of await Promise.all(tries)) seen.set(result, (seen.get(result) ?? 0) + 1);
    }
  } finally {
    if (swapper.kill()) await once(swapper, 'exit');
  }
  expect([...seen.keys()]).toContain('source_outside_root');
  expect([...seen.keys()]).not.toContain('outside');
});

it('opens at once only a regular file that no link leads to', async () => {
  fs.writeFileSync(at('root/photos/b.jpg'), 'beside');
  fs.writeFileSync(at('root-outside/b.jpg'), 'outside');
  fs.symlinkSync('../../root-outside/a.jpg', at('root/photos/out.jpg'));
  fs.mkdirSync(at('root/photos/folder'));
  execFileSync('mkfifo', [at('root/photos/pipe')]);
  /** After a file of the folder has been opened in the ordinary way. */
  async function atOnce(name: string, meanwhile = () => {}): Promise<string | undefined> {
    const first = await roots.open('media', 'photos/a.jpg');
    await first.source.close();
    meanwhile();
    const file = roots.openAtOnce({ root: 'media', path: `photos/${name}` });
    const bytes = file && (roots.readAtOnce(file) ?? 'opened');
    await file?.source.close();
    return bytes?.toString();
  }

  expect(roots.openAtOnce({ root: 'media', path: 'photos/b.jpg' })).toBeUndefined();
  const { local, source } = await roots.open('media', 'photos/a.jpg');
  await source.close();
  await expect.poll(() => atOnce('b.jpg'), { timeout: 60_000 }).toBe(local && 'beside');
  for (const name of ['out.jpg', 'folder', 'pipe', 'none.jpg', '../../root-outside/b.jpg']) {
    expect(await atOnce(name), name).toBeUndefined();
  }
  const swapFolder = () => {
    fs.renameSync(at('root/photos'), at('root/held'));
    fs.symlinkSync('../root-outside', at('root/photos'));
  };
  expect(await atOnce('b.jpg', swapFolder)).toBeUndefined();
});

it.runIf(process.platform === 'linux')('knows the folders that hold a mount', async () => {
  expect([await holdsMount('/'), await holdsMount(at('root/photos'))]).toEqual([true, false]);
});
