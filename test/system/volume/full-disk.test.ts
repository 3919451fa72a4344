import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { appendFileSync, rmSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished } from 'vitest';
import { nativeManifest, outcomes } from '../../support/manifests.js';
import { atEnd, scratchDirectory, writeFiles } from '../../support/scratch.js';
import { CLI, eventually, Service } from '../../support/service.js';
import { audit, manifestOf, NO_FINDINGS } from '../../support/audits.js';

const MIB = 1024 * 1024;
const FULL = { status: 507, body: { code: 'storage_full', detail: expect.stringMatching(/Free/) } };

/** In a user namespace, so that it needs no privilege and goes with its process. */
const mountArguments = (directory, then) => [
  ...['--map-root-user', '--mount', 'sh', '-c'],
  ...[`mount -t tmpfs -o size=24m tmpfs "$0" && ${then}`, directory],
];
const canMount = spawnSync('unshare', mountArguments(scratchDirectory(), 'true')).status === 0;
const canLimit = spawnSync('prlimit', ['--version']).status === 0;

async function onSmallDisk(root) {
  const mountPoint = scratchDirectory();
  const holder = spawn('unshare', mountArguments(mountPoint, 'echo mounted && exec cat'));
  atEnd(() => holder.kill());
  await once(holder.stdout, 'data');
  const seenFromHere = `/proc/${holder.pid}/root${mountPoint}`;
  const service = new Service({ STOWAGE_DATA_DIR: seenFromHere, STOWAGE_ROOTS: `old=${root}` });
  service.wrapper = [
    ...['nsenter', `--target=${holder.pid}`, '--user', '--mount', '--preserve-credentials'],
    ...['env', `STOWAGE_DATA_DIR=${mountPoint}`],
  ];
  const filler = join(seenFromHere, 'filler');
  const fill = (room = 0) => {
    expect(() => appendFileSync(filler, Buffer.alloc(24 * MIB, 1))).toThrow('ENOSPC');
    truncateSync(filler, statSync(filler).size - room);
  };
  /** As a runaway log would, it takes any space that comes free. */
  const keepFull = () => {
    fill();
    const grow = `const grow = () => { for (;;) fs.appendFileSync(process.argv[1], Buffer.alloc(4096, 1)) };
      setInterval(() => { try { grow() } catch {} }, 1); process.stdin.resume().on('end', process.exit)`;
    const writer = spawn(process.execPath, ['-e', grow, filler]);
    onTestFinished(() => void writer.kill());
  };
  return { service: await service.start(), fill, keepFull, free: () => rmSync(filler) };
}

async function underSizeLimit(root) {
  const service = await new Service({ STOWAGE_ROOTS: `old=${root}` }).start();
  const limit = (size) => execFileSync('prlimit', [`--pid=${service.pid}`, `--fsize=${size}:`]);
  return { service, fill: () => limit(2 * MIB), free: () => limit('unlimited') };
}

for (const [name, start, isPossible] of [
  ['a full disk', onSmallDisk, canMount],
  ['a limit on file size', underSizeLimit, canLimit],
]) {
  describe.skipIf(!isPossible)(name, () => {
    it('fails uploads and entries clearly, keeps serving, and a retry finishes', async () => {
      const root = scratchDirectory();
      const files = { one: randomBytes(3 * MIB), two: randomBytes(3 * MIB) };
      writeFiles(root, files);
      const { service, fill, free } = await start(root);
      await service.upload('kept', { id: 'kept' });
      fill(MIB);

      const big = randomBytes(3 * MIB);
      expect(await service.api('POST', '/api/files?id=big', big)).toMatchObject(FULL);
      expect(await service.api('PUT', '/api/files/kept/content', big)).toMatchObject(FULL);
      expect(await service.api('POST', '/api/ingests', big)).toMatchObject(FULL);
      const ingest = await service.ingest(manifestOf(files));
      expect([ingest.status, ...outcomes(ingest)]).toEqual([
        'partial',
        'storage_full',
        'storage_full',
      ]);
      expect(String(await service.bytes('/media/kept'))).toBe('kept');
      await service.ok('POST', '/api/sweeps');
      expect(service.storedPaths()).toHaveLength(1);

      free();
      await service.upload(big, { id: 'big' });
      const retried = await service.ok('POST', `/api/ingests/${ingest.id}/retry?wait=true`);
      expect(retried).toMatchObject({ status: 'completed', counts: { created: 2 } });
      expect(files.two.equals(await service.bytes('/media/two'))).toBe(true);
      expect((await audit(service)).counts).toEqual({ ...NO_FINDINGS, ok: 4 });
    });
  });
}

describe.skipIf(!canMount)('a disk that the database has filled too', () => {
  it('still lets files be deleted to make room, after uploads took all they could', async () => {
    const { service, fill } = await onSmallDisk(scratchDirectory());
    await service.upload(randomBytes(6 * MIB), { id: 'large' });
    fill(MIB);
    let stored = 0;
    const uploadUntilFull = async () => {
      for (let refusals = 0; refusals < 10;) {
        const answer = await service.api('POST', '/api/files', randomBytes(4000));
        if (answer.status === 201) stored += 1;
        else refusals += 1;
        if (answer.status !== 201) expect(answer).toMatchObject(FULL);
      }
    };
    await Promise.all([uploadUntilFull(), uploadUntilFull(), uploadUntilFull()]);
    await service.ok('DELETE', '/api/files/large');
    await service.ok('POST', '/api/sweeps');
    await service.upload(randomBytes(MIB));
    expect((await audit(service)).counts).toEqual({ ...NO_FINDINGS, ok: stored + 1 });
  });

  it('can be started on, served from and backed up', async () => {
    const { service, fill } = await onSmallDisk(scratchDirectory());
    await service.upload('kept', { id: 'kept' });
    await service.stop();
    fill();
    await service.start();
    expect(String(await service.bytes('/media/kept'))).toBe('kept');
    fill();
    const [command, ...args] = [...service.wrapper, process.execPath, CLI];
    const printed = execFileSync(command, [...args, 'backup', join(scratchDirectory(), 'new')]);
    expect(String(printed)).toContain('Backed up 1 file');
  });

  it('tells whoever waits for an ingest that has no room for its rows, and it goes on later', async () => {
    const root = scratchDirectory();
    const names = Array.from({ length: 1500 }, (_, n) => `file-${n}`);
    writeFiles(root, Object.fromEntries(names.map((name) => [name, name])));
    const manifest = nativeManifest(names.map((path) => ({ path, title: 'long '.repeat(200) })));
    const { service, fill, free } = await onSmallDisk(root);
    await service.upload('kept', { id: 'kept' });
    fill(MIB / 2);

    const path = '/api/ingests?mode=in-place&wait=true';
    const answer = await service.api('POST', path, gzipSync(manifest));
    expect(answer).toMatchObject(FULL);
    const ingestPath = `/api/ingests/${answer.body.ingest.id}`;
    expect((await service.ok('GET', ingestPath)).error).toMatchObject({ code: 'storage_full' });
    expect(String(await service.bytes('/media/kept'))).toBe('kept');
    await service.ok('DELETE', '/api/files/kept');

    free();
    await eventually(async () => (await service.ok('GET', ingestPath)).finishedAt);
    await service.ok('POST', `${ingestPath}/retry?wait=true`);
    const ended = await service.ok('GET', ingestPath);
    expect(ended).toMatchObject({ status: 'completed', error: null, counts: { created: 1500 } });
  });
});

describe.skipIf(!canMount)('a disk that something else keeps full', () => {
  it('lets files be hidden and deleted, and serves after a stop and after a kill', async () => {
    const root = scratchDirectory();
    const names = Array.from({ length: 150 }, (_, n) => `file-${n}`);
    writeFiles(root, Object.fromEntries(names.map((name) => [name, name])));
    const { service, keepFull } = await onSmallDisk(root);
    await service.upload('kept', { id: 'kept' });
    await service.ingest(nativeManifest(names.map((path) => ({ id: path, path }))));
    await service.restart();
    keepFull();

    for (const signal of [null, 'SIGTERM', 'SIGKILL']) {
      if (signal) await service.restart({}, signal);
      expect(String(await service.bytes('/media/kept'))).toBe('kept');
      expect(await service.api('POST', '/api/files', randomBytes(MIB))).toMatchObject(FULL);
      // Together these write several times what the log holds.
      for (const id of names.splice(0, 50)) {
        await service.ok('PATCH', `/api/files/${id}`, { visibility: 'private' });
        await service.ok('DELETE', `/api/files/${id}`);
      }
    }
    await service.ok('POST', '/api/sweeps');
    expect(service.storedPaths()).toHaveLength(1);
    expect((await audit(service)).counts).toEqual({ ...NO_FINDINGS, ok: 1 });
  });
});
