import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { scratchDirectory, writeFiles } from '../../support/scratch.js';
import { runCli, sha256, startService, TOKEN } from '../../support/service.js';
import { audit, flipBit, manifestOf, NO_FINDINGS } from '../../support/audits.js';

const root = join(scratchDirectory(), 'archive');
const files = { 'a.bin': 'the first', 'b.bin': 'the second', 'c.bin': 'the third' };
let service;

const etagOf = async (id) => (await service.fetch(`/media/${id}`)).headers.get('etag');
const stowage = (...args) =>
  runCli(args, { env: { STOWAGE_URL: service.url, STOWAGE_TOKEN: TOKEN } });

beforeAll(async () => {
  writeFiles(root, files);
  service = await startService({ STOWAGE_ROOTS: `archive=${root}` });
  await service.ingest(manifestOf(files), { mode: 'in-place' });
});

describe('an audit of files in place', () => {
  it('finds a flipped bit, and takes the strong ETag away until the bytes are back', async () => {
    const strong = await etagOf('a.bin');
    const damaged = flipBit(join(root, 'a.bin'));
    const [expected, actual] = [sha256(files['a.bin']), sha256(damaged)];
    for (let run = 0; run < 2; run += 1) {
      const { counts, findings } = await audit(service);
      expect(counts).toEqual({ ...NO_FINDINGS, ok: 2, changed: 1 });
      expect(findings).toMatchObject([{ fileId: 'a.bin', source: 'a.bin', expected, actual }]);
    }
    expect(await etagOf('a.bin')).toMatch(/^W\//);
    expect((await service.ok('GET', '/api/files/a.bin')).sha256).toBe(expected);

    writeFileSync(join(root, 'a.bin'), files['a.bin']);
    expect((await audit(service)).counts).toEqual({ ...NO_FINDINGS, ok: 3 });
    expect(await etagOf('a.bin')).toBe(strong);
  });

  it('tells a root that is away, or a bare mount point, from one that was emptied', async () => {
    renameSync(root, `${root}.away`);
    expect((await audit(service)).counts).toEqual({ ...NO_FINDINGS, ok: 0, unreachable: 3 });
    mkdirSync(root);
    const bare = await audit(service);
    expect(bare.counts).toEqual({ ...NO_FINDINGS, ok: 0, unreachable: 3 });
    expect(bare.findings[0].detail).toContain('not mounted');

    renameSync(`${root}.away`, root);
    for (const name of Object.keys(files)) rmSync(join(root, name));
    expect((await audit(service)).counts).toEqual({ ...NO_FINDINGS, ok: 0, missing: 3 });
    writeFiles(root, files);
  });
});

describe('stowage audit', () => {
  it('succeeds only when every file is intact, and names the others', async () => {
    const clean = await stowage('audit');
    expect([clean.status, clean.stdout]).toEqual([0, expect.stringContaining('completed; 3 ok;')]);

    rmSync(join(root, 'b.bin'));
    const faulty = await stowage('audit');
    expect(faulty.status).toBe(1);
    expect(faulty.stdout).toMatch(/^missing\tb\.bin\t.*\n.*2 ok, 1 missing/);

    const { id } = JSON.parse((await stowage('audit', '--no-wait', '--json')).stdout);
    const csv = await stowage('audit', id, '--format', 'csv');
    expect(csv.stdout).toContain(`missing,b.bin,b.bin,${sha256(files['b.bin'])},,`);
    expect((await stowage('audit', '--list')).stdout).toMatch(new RegExp(`^${id}\t`));
  });
});
