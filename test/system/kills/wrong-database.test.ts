import { readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { databaseFromMidUpload, putDatabase } from '../../support/database-files.js';
import { startService } from '../../support/service.js';

describe('starting with', () => {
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
});
