import { writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import {
  asStore,
  backUp,
  frozenBackup,
  intactIds,
  newPath,
  restoredFrom,
  uploadMany,
} from '../../support/backups.js';
import { startService } from '../../support/service.js';

describe('a backup of a running service', () => {
  it('stays whole when a later run is killed, and the next one finishes', async () => {
    const service = await startService();
    const first = await uploadMany(service, 'first', 3);
    const backup = newPath();
    await backUp(service, backup);
    const earlier = asStore(backup).storedPaths();
    await service.ok('DELETE', `/api/files/${first[0]}`);
    const second = await uploadMany(service, 'second', 80);
    const { child, ended } = await frozenBackup(service, backup);
    child.kill('SIGKILL');
    await ended;
    expect(await intactIds(await restoredFrom(backup))).toEqual(first);

    // What a power cut can leave of a copy that was never synced.
    const unfinished = asStore(backup)
      .storedPaths()
      .find((path) => !earlier.includes(path));
    writeFileSync(unfinished, Buffer.alloc(20_000));
    await service.stop('SIGKILL');
    expect((await backUp(service, backup)).status).toBe(0);
    expect(await intactIds(await restoredFrom(backup))).toEqual([...first.slice(1), ...second]);
  });
});
