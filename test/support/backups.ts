import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { audit, NO_FINDINGS } from './audits.js';
import { atEnd, scratchDirectory } from './scratch.js';
import { CLI, environment, runCli, Service, sha256, startService } from './service.js';

export const newPath = () => join(scratchDirectory(), 'new');
export const backUp = (service, ...args) => runCli(['backup', ...args], { env: service.env });
export const restore = (backup, dataDir) => runCli(['restore', backup, '--data-dir', dataDir]);
export const asStore = (dataDir) => new Service({ STOWAGE_DATA_DIR: dataDir });

export async function restoredFrom(backup, env = {}) {
  const dataDir = newPath();
  expect(await restore(backup, dataDir)).toMatchObject({ status: 0, stderr: '' });
  return startService({ STOWAGE_DATA_DIR: dataDir, ...env });
}

/** Gives the ids of a service's files, after proving that it has the bytes of each. */
export async function intactIds(service) {
  const files = await service.all('/api/files');
  expect((await audit(service)).counts).toEqual({ ...NO_FINDINGS, ok: files.length });
  for (const file of files.filter(({ visibility }) => visibility === 'public')) {
    expect(sha256(await service.bytes(`/media/${file.id}`))).toBe(file.sha256);
  }
  return files.map(({ id }) => id).sort();
}

/** Starts a backup, and freezes it once it has begun to copy a blob that the backup lacks. */
export async function frozenBackup(service, backup) {
  const count = () =>
    existsSync(join(backup, 'blobs')) ? asStore(backup).storedPaths().length : 0;
  const before = count();
  const child = spawn(process.execPath, [CLI, 'backup', backup], { env: environment(service.env) });
  atEnd(() => child.kill('SIGKILL'));
  const ended = once(child, 'close');
  // It runs only in short turns, so that it cannot finish between two looks.
  while (count() === before) {
    expect(child.exitCode).toBeNull();
    child.kill('SIGCONT');
    await new Promise((resolve) => setTimeout(resolve, 5));
    child.kill('SIGSTOP');
  }
  return { child, ended };
}

export async function uploadMany(service, prefix, count, size = 20_000) {
  const ids = Array.from({ length: count }, (_, n) => `${prefix}-${n}`);
  await Promise.all(ids.map((id) => service.upload(randomBytes(size), { id })));
  return ids.sort();
}
