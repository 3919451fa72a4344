import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, expect, it, vi } from 'vitest';
import { SourceFinder } from '../../../../src/ingest/sources/source-finder.js';
import { isProblem } from '../../../../src/platform/errors/problem.js';
import { Roots } from '../../../../src/platform/storage/roots.js';

const scratch = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'stowage-finder-')));
afterAll(() => fs.rmSync(scratch, { recursive: true }));

const [nfc, nfd] = ['café'.normalize('NFC'), 'café'.normalize('NFD')];
const files = [
  ...['a b.jpg', 'a%20b.jpg', 'c d.jpg', '100% juice.jpg', 'no#1?.jpg', 'back\\slash.jpg'],
  ...[`${nfc}.jpg`, `${nfd}.png`, `${nfc}/${nfd}.gif`, 'Twin.jpg', 'TWIN.jpg'],
  ...['Photos/Sun Set.JPG', 'photos/other.jpg', 'site/x.jpg', 'Site/y.jpg'],
].map((path) => `main/${path}`);
for (const path of [...files, 'second disk/z.jpg', 'outside/secret.jpg']) {
  fs.mkdirSync(dirname(join(scratch, path)), { recursive: true });
  fs.writeFileSync(join(scratch, path), path);
}
fs.symlinkSync('../outside', join(scratch, 'main/Door'));
fs.symlinkSync('second disk', join(scratch, 'second'));
const roots = new Roots(new Map(['main', 'second'].map((name) => [name, join(scratch, name)])));

async function find(source: string, finder = new SourceFinder(roots, 'main')): Promise<string> {
  try {
    const file = await finder.open(source);
    await file.source.close();
    return `${file.root}:${file.path}`;
  } catch (error) {
    if (!isProblem(error)) throw error;
    return error.code;
  }
}

it.each([
  ['a%20b.jpg', 'main:a%20b.jpg'],
  ['back\\slash.jpg', 'main:back\\slash.jpg'],
  ['.\\photos\\other.jpg', 'main:photos/other.jpg'],
  ['c%20d.jpg', 'main:c d.jpg'],
  ['100% juice.jpg', 'main:100% juice.jpg'],
  ['100%%20juice.jpg', 'main:100% juice.jpg'],
  [`${nfd}.jpg`, `main:${nfc}.jpg`],
  ['caf%C3%A9.png', `main:${nfd}.png`],
  ['caf%E9.jpg', `main:${nfc}.jpg`],
  [`${nfc}/${nfc}.gif`, `main:${nfc}/${nfd}.gif`],
  ['PHOTOS\\sun%20set.jpg', 'main:Photos/Sun Set.JPG'],
  ['photos/sun set.jpg', 'main:Photos/Sun Set.JPG'],
  ['TWIN.jpg', 'main:TWIN.jpg'],
  ['twin.jpg', 'source_not_found'],
  ['none.jpg', 'source_not_found'],
  ['photos', 'source_not_a_file'],
  ['file://./c%20d.jpg', 'main:c d.jpg'],
  ['file://photos/other.jpg', 'main:photos/other.jpg'],
  ['FILE:no#1?.jpg', 'main:no#1?.jpg'],
  ['file://SCRATCH/main/a%20b.jpg', 'main:a b.jpg'],
  ['file://localhostSCRATCH/second/z.jpg', 'second:z.jpg'],
  ['SCRATCH/second/Z.JPG', 'second:z.jpg'],
  ['SCRATCH/second%20disk/z.jpg', 'second:z.jpg'],
  ['SCRATCH/second%20disk/none.jpg', 'source_not_found'],
  ['ftp://files.example/a.jpg', 'invalid_source'],
])('finds %s as %s', async (source, expected) => {
  expect(await find(source.replace('SCRATCH', scratch))).toBe(expected);
});

it.each([
  '../outside/secret.jpg',
  '..\\outside\\secret.jpg',
  '%2e%2e%2foutside/secret.jpg',
  '..%5Coutside%5Csecret.jpg',
  'Door/secret.jpg',
  'door/SECRET.jpg',
  'SCRATCH/outside/secret.jpg',
  'SCRATCH/main/../outside/secret.jpg',
  'file://SCRATCH/outside/secret.jpg',
  'D:\\Media\\a.jpg',
  'file:///D:/Media/a.jpg',
])('refuses %s as outside the root', async (source) => {
  expect(await find(source.replace('SCRATCH', scratch))).toBe('source_outside_root');
});

it('looks in the given folder, and not in one that differs from it by case', async () => {
  const finder = new SourceFinder(roots, 'main', 'site/');
  expect(await find('X.jpg', finder)).toBe('main:site/x.jpg');
  expect(await find('y.jpg', finder)).toBe('source_not_found');
  expect(await find('../c d.jpg', finder)).toBe('main:c d.jpg');
});

it('needs a root only for relative sources', async () => {
  const finder = new SourceFinder(roots, null);
  expect(await find(`${scratch}/main/c d.jpg`, finder)).toBe('main:c d.jpg');
  await expect(finder.open('c d.jpg')).rejects.toThrow('main, second');
});

it('names the files that fit when there are several', async () => {
  await expect(new SourceFinder(roots, 'main').open('twin.jpg')).rejects.toThrow('"Twin.jpg"');
});

it('lists a folder once however many entries miss in it', async () => {
  const list = vi.spyOn(roots, 'list');
  const finder = new SourceFinder(roots, 'main');
  const misses = () => Array.from({ length: 50 }, (_, n) => find(`site/${n}.jpg`, finder));
  await Promise.all(misses());
  await Promise.all(misses());
  expect(list.mock.calls.map(([, folder]) => folder).sort()).toEqual(['.', 'Site', 'site']);
});

it('places a source by its text alone', () => {
  const finder = new SourceFinder(roots, 'main', 'site');
  expect(finder.place('.\\new\\a%20b.jpg')).toEqual({ root: 'main', path: 'site/new/a%20b.jpg' });
  expect(finder.place(`file://${scratch}/second/a%20b`)).toEqual({ root: 'second', path: 'a b' });
  expect(() => finder.place('../../a.jpg')).toThrow('outside the root');
});
