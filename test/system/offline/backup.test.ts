import {
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
} from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { describe, expect, it, vi } from 'vitest';
import { audit, flipBit, manifestOf, NO_FINDINGS, storedPathOf } from '../../support/audits.js';
import {
  asStore,
  backUp,
  frozenBackup,
  intactIds,
  newPath,
  restore,
  restoredFrom,
  uploadMany,
} from '../../support/backups.js';
import { scratchDirectory, writeFiles } from '../../support/scratch.js';
import { startService } from '../../support/service.js';

// Each test starts several services and commands.
vi.setConfig({ testTimeout: 400_000 });

describe('a backup of a running service', () => {
  it('restores clean although files were uploaded, deleted and swept during it', async () => {
    const service = await startService();
    const ids = await uploadMany(service, 'early', 80);
    const backup = newPath();
    const { child, ended } = await frozenBackup(service, backup);
    expect((await backUp(service, backup)).stderr).toContain('Another backup');
    const late = await uploadMany(service, 'late', 5);
    for (const id of ids.slice(5)) await service.ok('DELETE', `/api/files/${id}`);
    expect(await service.ok('POST', '/api/sweeps')).toEqual({ removed: 0 });
    child.kill('SIGCONT');
    expect((await ended)[0]).toBe(0);
    expect(await intactIds(await restoredFrom(backup))).toEqual(ids);

    await service.ok('POST', '/api/sweeps');
    expect(service.storedPaths()).toHaveLength(10);
    expect((await backUp(service, backup)).stdout).toMatch(/10 files .* copying 5 blobs/);
    expect(asStore(backup).storedPaths()).toHaveLength(10);
    expect(await intactIds(await restoredFrom(backup))).toEqual([...ids.slice(0, 5), ...late]);
  });

  it('keeps aliases, links, tokens and files in place', async () => {
    const root = scratchDirectory();
    const files = { 'scan.tif': 'a scan' };
    writeFiles(root, files);
    const env = { STOWAGE_ROOTS: `archive=${root}`, STOWAGE_TOKEN: '' };
    const tokenOf = ({ dataDir }) => readFileSync(join(dataDir, 'token'), 'utf8').trim();
    const service = await startService(env);
    service.env.STOWAGE_TOKEN = tokenOf(service);
    await service.ingest(manifestOf(files), { mode: 'in-place', aliasPrefix: '/old' });
    await service.upload('secret', { id: 'secret', visibility: 'private' });
    const link = new URL((await service.ok('POST', '/api/files/secret/links', {})).url);
    const named = await service.ok('POST', '/api/tokens', { name: 'Reader', scope: 'read' });

    const backup = newPath();
    expect((await backUp(service, backup)).stdout).toContain(
      '1 file in place in the root "archive"',
    );
    const modes = ['', 'token', 'stowage.sqlite'].map((name) => statSync(join(backup, name)).mode);
    expect(modes.map((mode) => mode & 0o077)).toEqual([0, 0, 0]);
    const restored = await restoredFrom(backup, env);
    restored.env.STOWAGE_TOKEN = tokenOf(service);
    expect(await intactIds(restored)).toEqual(['scan.tif', 'secret']);
    expect(String(await restored.bytes('/old/scan.tif'))).toBe('a scan');
    expect(String(await restored.bytes(link.pathname + link.search))).toBe('secret');
    const authorization = `Bearer ${named.token}`;
    expect(await restored.ok('GET', '/media/secret', undefined, { authorization })).toBe('secret');
  });
});

describe('damage', () => {
  it('is named on either side, and a good copy is never given up for a bad one', async () => {
    const service = await startService();
    const backup = newPath();
    for (const id of ['rots-later', 'rots-in-backup']) await service.upload(id, { id });
    await backUp(service, backup);
    await service.upload('rotten', { id: 'rotten' });
    for (const content of ['rots-later', 'rotten']) flipBit(storedPathOf(service, content));
    flipBit(storedPathOf(asStore(backup), 'rots-in-backup'));

    for (let run = 0; run < 2; run += 1) {
      const { status, stdout } = await backUp(service, backup);
      expect([status, stdout.match(/^changed.*/gm)]).toEqual([
        1,
        [expect.stringMatching(/\trotten$/)],
      ]);
    }
    const flawed = await restore(backup, newPath());
    expect([flawed.status, flawed.stdout]).toEqual([
      1,
      expect.stringContaining('\trots-in-backup\n'),
    ]);

    await service.upload('rotten', { id: 'repair' });
    expect((await backUp(service, backup, '--verify')).status).toBe(0);
    expect(await intactIds(await restoredFrom(backup))).toHaveLength(4);

    truncateSync(join(backup, 'stowage.sqlite'), 10_000);
    const target = newPath();
    expect((await restore(backup, target)).stderr).toContain('database in the backup is damaged');
    expect(existsSync(join(target, 'stowage.sqlite'))).toBe(false);
  });
});

describe('neither command overwrites', () => {
  it('what is not its own', async () => {
    const [service, other] = await Promise.all([startService(), startService()]);
    const [backup, older, stranger] = [newPath(), newPath(), scratchDirectory()];
    const refusal = async (running) => {
      const { status, stderr } = await running;
      expect(status).toBe(1);
      return stderr;
    };
    await service.upload('first');
    await backUp(service, older);
    await service.upload('second');
    await backUp(service, backup);
    writeFiles(stranger, { 'notes.txt': 'mine' });

    expect(await refusal(backUp(service, stranger))).toContain('is not empty');
    expect(readdirSync(stranger)).toEqual(['notes.txt']);
    expect(await refusal(backUp(service, service.dataDir))).toContain('is not empty');
    expect(await refusal(backUp(other, backup))).toContain('another installation');
    expect(await refusal(backUp(asStore(older), backup))).toContain('a later state');
    expect(await refusal(backUp(asStore(stranger), newPath()))).toContain('holds no database');
    expect(await refusal(restore(stranger, newPath()))).toContain('not a backup');
    expect(await refusal(restore(backup, other.dataDir))).toContain('Another Stowage process');
    await other.stop();
    expect(await refusal(restore(backup, other.dataDir))).toContain('never overwritten');

    const servedBackup = await asStore(older).start();
    await servedBackup.upload('only here');
    await servedBackup.stop();
    expect(await refusal(backUp(service, older))).toContain('A service has run from');
  });

  it('a later state, wherever that counts its commits', async () => {
    const service = await startService();
    const [older, later] = [newPath(), newPath()];
    const change = (directory, sql) =>
      new Sqlite(join(directory, 'stowage.sqlite')).exec(sql).close();
    await service.upload('first');
    await backUp(service, older);
    await service.upload('second');
    await backUp(service, later);
    // As PostgreSQL has it just after a commit, and as release 0.1.0 had it.
    change(
      later,
      `UPDATE installation SET serial = serial - 1; INSERT INTO recent_commits VALUES ('a')`,
    );
    change(older, 'DROP TABLE recent_commits');
    expect((await backUp(asStore(older), later)).stderr).toContain('a later state');
    expect((await backUp(asStore(later), older)).status).toBe(0);
    expect((await backUp(asStore(older), later)).status).toBe(0);
  });

  it('newer bytes in a store that has lost its database', async () => {
    const service = await startService();
    const [backup, dataDir] = [newPath(), newPath()];
    await service.upload('first');
    await backUp(service, backup);
    await service.upload('second');
    cpSync(join(service.dataDir, 'blobs'), join(dataDir, 'blobs'), { recursive: true });
    rmSync(storedPathOf(asStore(dataDir), 'first'));
    expect((await restore(backup, dataDir)).stdout).toContain('copying 1 blob');
    const restored = await asStore(dataDir).start();
    expect((await audit(restored)).counts).toEqual({ ...NO_FINDINGS, ok: 1, untracked: 1 });
  });
});
