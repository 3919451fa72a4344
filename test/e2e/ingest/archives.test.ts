import { createHash } from 'node:crypto';
import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { nativeManifest, outcomes, warningCodes } from '../../support/manifests.js';
import { startOldServer } from '../../support/old-server.js';
import { writeFiles } from '../../support/scratch.js';
import { startService } from '../../support/service.js';

let service;
let old;
beforeAll(async () => {
  old = await startOldServer();
  service = await startService({ STOWAGE_FETCH_HOSTS: old.host });
});

let folders = 0;
function folderWith(files) {
  const dir = `item-${++folders}`;
  const path = join(service.inbox, dir);
  mkdirSync(path);
  writeFiles(path, files);
  return { dir, path, ingest: (xml, options = {}) => service.ingest(xml, { dir, ...options }) };
}

const digest = (algorithm: string, text: string) =>
  createHash(algorithm).update(text).digest('hex');
const line = (algorithm: string, text: string, path: string) =>
  `${digest(algorithm, text)}  ${path}\n`;
const declaration = (version = '1.0', encoding = 'UTF-8') =>
  `BagIt-Version: ${version}\nTag-File-Character-Encoding: ${encoding}\n`;

it('a file that differs from its PREMIS size or digest is not published', async () => {
  const section = (name: string) =>
    `<amdSec ID="${name}"><techMD><object><objectCharacteristics><size>4</size><fixity><messageDigestAlgorithm>sha256</messageDigestAlgorithm><messageDigest>${digest('sha256', 'page')}</messageDigest></fixity></objectCharacteristics></object></techMD></amdSec>`;
  const file = (name: string) => `<file ADMID="${name}"><FLocat href="${name}"/></file>`;
  const names = ['a', 'b', 'c'];
  const xml = `<mets>${names.map(section).join('')}<fileSec>${names.map(file).join('')}</fileSec></mets>`;
  const ingest = await folderWith({ a: 'page', b: 'pagE', c: 'pag' }).ingest(xml);
  expect(outcomes(ingest)).toEqual(['created', 'checksum_mismatch', 'size_mismatch']);
});

describe('a file in a BagIt bag', () => {
  it.each(['copy', 'in-place'])('must have its checksums (%s)', async (mode) => {
    const bag = folderWith({
      'bagit.txt': declaration(),
      'manifest-sha512.txt': ['a', 'b', 'c']
        .map((name) => line('sha512', name, `data/${name}`))
        .join(''),
      'manifest-md5.txt': line('md5', 'a', 'data/a') + line('md5', 'x', 'data/c'),
      ...{ 'data/a': 'a', 'data/b': 'B', 'data/c': 'c', 'data/d': 'd' },
    });
    const run = () =>
      bag.ingest(nativeManifest('a', 'b', 'c', 'd'), { mode, dir: `${bag.dir}/data` });
    const ingest = await run();
    expect(ingest.status).toBe('partial');
    expect(outcomes(ingest)).toEqual([
      'created',
      'checksum_mismatch',
      'checksum_mismatch',
      'created',
    ]);
    expect(ingest.entries[1].error.detail).toContain(`${bag.dir}/manifest-sha512.txt`);
    expect(ingest.entries.map(warningCodes)).toEqual([[], [], [], ['checksum_not_checked']]);

    writeFiles(bag.path, { 'data/b': 'b' });
    expect(outcomes(await run())).toEqual([
      'unchanged',
      'created',
      'checksum_mismatch',
      'unchanged',
    ]);
  });

  it('is checked even if it was registered unchecked, and has not changed since', async () => {
    const bag = folderWith({ 'data/a': 'rotten' });
    const run = async () =>
      outcomes(await bag.ingest(nativeManifest('data/a'), { mode: 'in-place' }));
    expect(await run()).toEqual(['created']);
    writeFiles(bag.path, {
      'bagit.txt': declaration(),
      'manifest-md5.txt': line('md5', 'a', 'data/a'),
    });
    expect(await run()).toEqual(['checksum_mismatch']);
  });

  const wrong = '0'.repeat(32);
  // prettier-ignore
  it.each([
    ['with escapes', '50%\n.txt', declaration(), `${wrong} data/50%25%0A.txt`],
    ['without escapes', '50%25.txt', declaration('0.97'), `${wrong}\tdata/50%25.txt\r\n`],
    ['as md5sum does', 'a\nb', declaration(), `\\${wrong} *./data/a\\nb\n`],
    ['as Windows does', 'a b', declaration(), Buffer.from(`\ufeff${wrong} data\\a b\r\n`, 'utf16le')],
    ['in Latin-1', 'é', declaration('0.97', 'ISO-8859-1'), Buffer.from(`${wrong} data/é`, 'latin1')],
    ['in another Unicode form', 'é', declaration(), `\ufeff${wrong} data/e\u0301\r`],
    ['twice', 'a', declaration(), `${wrong} data/a\n${line('md5', 'x', 'data/a')}`],
  ])('is found in a bag that writes it %s', async (_how, name, bagit, list) => {
    const bag = folderWith({ 'bagit.txt': bagit, 'manifest-md5.txt': list, [`data/${name}`]: 'x' });
    expect(outcomes(await bag.ingest('', { unlisted: 'data' }))).toEqual(['checksum_mismatch']);
  });

  it('is said to be unchecked if the bag begins above the root', async () => {
    const bag = folderWith({ 'bagit.txt': declaration(), 'data/item/a': 'a' });
    const inside = await startService({ STOWAGE_ROOTS: `item=${bag.path}/data/item` });
    const { entries } = await inside.ingest(nativeManifest('a'));
    expect(entries).toMatchObject([
      { status: 'created', warnings: [{ code: 'checksum_not_checked' }] },
    ]);
  });

  it('fails if the checksums cannot be read', async () => {
    const bag = folderWith({ 'bagit.txt': declaration(), 'data/a': 'a' });
    symlinkSync('manifest-md5.txt', join(bag.path, 'manifest-md5.txt'));
    expect(outcomes(await bag.ingest(nativeManifest('data/a')))).toEqual(['source_unreadable']);
  });
});

describe('a METS file with several locations', () => {
  const mets = (...files: string[][]) =>
    `<mets><fileSec>${files.map((sources) => `<file SIZE="4">${sources.map((source) => `<FLocat href="${source}"/>`).join('')}</file>`).join('')}</fileSec></mets>`;

  it('comes from one that can be used, and answers at its URL', async () => {
    old.files['/mirror/b'] = 'bbbb';
    const ingest = await folderWith({ a: 'aaaa', c: 'cccc' }).ingest(
      mets(
        ['urn:example:a', `${old.url}/gone/a`, 'a'],
        ['b', `${old.url}/mirror/b`],
        ['/outside/c', 'c'],
      ),
    );
    expect(outcomes(ingest)).toEqual(['created', 'created', 'created']);
    expect(await (await service.fetch('/gone/a')).text()).toBe('aaaa');
    expect(await (await service.fetch('/mirror/b')).text()).toBe('bbbb');
  });

  it('is served in place from its path', async () => {
    const xml = mets([`${old.url}/in-place`, 'a']);
    const ingest = await folderWith({ a: 'here' }).ingest(xml, { mode: 'in-place' });
    expect(outcomes(ingest)).toEqual(['created']);
  });

  it('stays the same file, private or deleted, when an earlier location turns up', async () => {
    const item = folderWith({ 'copy/a': 'same' });
    const xml = mets(['a', 'copy/a']);
    const [{ fileId }] = (await item.ingest(xml, { visibility: 'private' })).entries;
    writeFiles(item.path, { a: 'same' });
    expect((await item.ingest(xml)).entries).toMatchObject([{ status: 'unchanged', fileId }]);
    await service.ok('DELETE', `/api/files/${fileId}`);
    rmSync(join(item.path, 'copy'), { recursive: true });
    expect(outcomes(await item.ingest(xml))).toEqual(['skipped']);
  });

  it('reports damage, and is lost only if it is lost everywhere', async () => {
    old.files['/refused'] = (_request, response) => response.writeHead(403).end();
    const ingest = await folderWith({ a: 'cut', 'copy/a': 'good' }).ingest(
      mets(['a', 'copy/a'], ['b', `${old.url}/refused`], ['c', 'copy/c']),
    );
    expect(outcomes(ingest)).toEqual(['size_mismatch', 'download_failed', 'source_not_found']);
  });
});
