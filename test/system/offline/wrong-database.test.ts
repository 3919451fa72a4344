import { renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { audit, NO_FINDINGS } from '../../support/audits.js';
import { databaseFromMidUpload, putDatabase, saveDatabase } from '../../support/database-files.js';
import { scratchDirectory } from '../../support/scratch.js';
import { startService } from '../../support/service.js';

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
