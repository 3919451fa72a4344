import { expect, it } from 'vitest';
import { audit } from '../../support/audits.js';
import { backUp, intactIds, newPath, restoredFrom, uploadMany } from '../../support/backups.js';
import { startPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { atEnd, writeFiles } from '../../support/scratch.js';
import { startSeaweedfs } from '../../support/seaweedfs.js';
import { eventually, runCli, startService } from '../../support/service.js';

describeWith(['postgres', 'weed'], 'a backup of PostgreSQL and S3', () => {
  it('restores to a data directory, and from there to a new database and bucket', async () => {
    const [postgres, s3] = await Promise.all([startPostgres(), startSeaweedfs()]);
    atEnd(() => Promise.all([postgres.close(), s3.close()]));
    const newPlace = async () => ({
      STOWAGE_DATABASE_URL: await postgres.createDatabase(),
      ...s3.env(await s3.createBucket()),
    });
    const service = await startService(await newPlace());
    const files = { 'é.txt': 'ingested' };
    writeFiles(service.inbox, files);
    const ingest = await service.ingest('<manifest><file id="e" path="é.txt"/></manifest>');
    const ids = ['e', ...(await uploadMany(service, 'file', 20))];
    await audit(service);
    const { id: unfinished } = await service.ok('POST', '/api/audits');
    const backup = newPath();
    expect(await backUp(service, backup)).toMatchObject({ status: 0, stderr: '' });

    const restored = await restoredFrom(backup);
    expect(await intactIds(restored)).toEqual(ids);
    expect(await restored.all(`/api/ingests/${ingest.id}/entries`)).toHaveLength(1);
    await eventually(
      async () => (await restored.ok('GET', `/api/audits/${unfinished}`)).finishedAt,
    );
    await restored.stop();
    const env = { ...(await newPlace()), STOWAGE_DATA_DIR: restored.dataDir };
    expect((await runCli(['migrate'], { env })).status).toBe(0);
    expect(await intactIds(await startService(env))).toEqual(ids);
  });
});
