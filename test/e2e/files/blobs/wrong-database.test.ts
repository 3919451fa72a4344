import { copyFileSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { scratchDirectory } from '../../../support/scratch.js';
import { eventually, startService } from '../../../support/service.js';
import { audit, NO_FINDINGS } from '../../../support/audits.js';

const databaseFiles = (directory) =>
  readdirSync(directory).filter((name) => /^stowage\.sqlite(-wal)?$/.test(name));

/** Copies the database of a service that is not writing. */
function saveDatabase({ dataDir }) {
  const saved = scratchDirectory();
  for (const name of databaseFiles(dataDir)) copyFileSync(join(dataDir, name), join(saved, name));
  return saved;
}

function putDatabase({ dataDir }, saved) {
  for (const name of [...databaseFiles(dataDir), 'stowage.sqlite-shm']) {
    rmSync(join(dataDir, name), { force: true });
  }
  for (const name of databaseFiles(saved)) copyFileSync(join(saved, name), join(dataDir, name));
}

/** Gives a database in which a key is an unfinished write, although that key became a file. */
async function databaseFromMidUpload(service, id) {
  const before = service.storedPaths().length;
  const body = new PassThrough();
  const uploading = service.upload(body, { id });
  body.write('half ');
  await eventually(() => service.storedPaths().length > before);
  const saved = saveDatabase(service);
  body.end('and half');
  await uploading;
  return saved;
}

describe('starting with', () => {
  it('an empty database is refused, and deletes no bytes even when insisted on', async () => {
    const service = await startService();
    await service.upload('kept', { id: 'kept' });
    await service.stop();
    const [real, paths] = [saveDatabase(service), service.storedPaths()];
    putDatabase(service, scratchDirectory());
    await expect(service.start()).rejects.toThrow('belongs to another database');

    await service.start({ STOWAGE_ADOPT_STORE: 'true' });
    await service.ok('POST', '/api/sweeps');
    expect((await audit(service)).counts).toEqual({ ...NO_FINDINGS, ok: 0, untracked: 1 });
    expect(service.storedPaths()).toEqual(paths);
    await service.stop();
    putDatabase(service, real);
    await service.start();
    expect(String(await service.bytes('/media/kept'))).toBe('kept');
  });

  it('an older database deletes no bytes, not even those it takes for abandoned', async () => {
    const service = await startService();
    await service.upload('first', { id: 'first' });
    const older = await databaseFromMidUpload(service, 'second');
    await service.upload('third', { id: 'third' });
    await service.stop();
    const newer = saveDatabase(service);

    putDatabase(service, older);
    await service.start();
    await service.ok('POST', '/api/sweeps');
    expect(service.output).toContain('the database is older than the store');
    expect((await audit(service)).counts).toEqual({ ...NO_FINDINGS, ok: 1, untracked: 2 });
    await service.stop();

    putDatabase(service, newer);
    await service.start();
    expect((await audit(service)).counts).toEqual({ ...NO_FINDINGS, ok: 3 });
  });

  it('an older database is noticed after a crash between a commit and telling the store', async () => {
    const service = await startService();
    await service.upload('first');
    const marker = join(service.dataDir, 'blobs/serial.marker');
    const serial = readFileSync(marker);
    const older = await databaseFromMidUpload(service, 'second');
    await service.stop('SIGKILL');
    renameSync(marker, `${marker}.00000000-0000-4000-8000-000000000000`);
    writeFileSync(marker, serial);

    await service.start();
    expect(String(await service.bytes('/media/second'))).toBe('half and half');
    await service.stop();
    putDatabase(service, older);
    await service.start();
    await service.ok('POST', '/api/sweeps');
    expect(service.storedPaths()).toHaveLength(2);
    const names = readdirSync(join(service.dataDir, 'blobs'));
    expect(names.filter((name) => name.startsWith('serial'))).toEqual(['serial.marker']);
  });

  it('an empty store is refused, so that a disk which is away loses no rows', async () => {
    const service = await startService();
    await service.upload('kept', { id: 'kept' });
    await service.stop();
    const store = join(service.dataDir, 'blobs');
    renameSync(store, `${store}.away`);
    await expect(service.start()).rejects.toThrow('not the one that holds them');
    rmSync(store, { recursive: true });
    renameSync(`${store}.away`, store);
    await service.start();
    expect(String(await service.bytes('/media/kept'))).toBe('kept');
  });
});
