import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { describe, expect, it } from 'vitest';
import { databaseUrlFor, onPostgres } from '../../support/engine.js';
import { queryPostgres } from '../../support/postgres.js';
import { scratchDirectory } from '../../support/scratch.js';
import { eventually, runCli, sha256, startService } from '../../support/service.js';

const releases = 'test/fixtures/releases';
const FILES = 1200;

describe.each(readdirSync(releases))('work that %s was killed in', (version) => {
  async function unpack() {
    const dataDir = scratchDirectory();
    const archive = `${releases}/${version}/unfinished-${onPostgres ? 'postgres' : 'sqlite'}.tar.gz`;
    execFileSync('tar', ['-xzf', archive, '-C', dataDir]);
    const url = await databaseUrlFor(dataDir);
    if (url) await queryPostgres(url, readFileSync(join(dataDir, 'postgres.sql'), 'utf8'));
    return { dataDir, url };
  }

  async function countIn({ dataDir, url }, rows) {
    const sql = `SELECT COUNT(*) AS n FROM ${rows}`;
    if (url) return Number((await queryPostgres(url, sql))[0].n);
    const database = new Sqlite(join(dataDir, 'stowage.sqlite'), { readonly: true });
    const count = database.prepare(sql).pluck().get();
    database.close();
    return count;
  }

  async function expectToFinish(env) {
    const service = await startService({ ...env, STOWAGE_HISTORY_DAYS: '100000' });
    const ended = (path) =>
      eventually(async () => {
        const items = await service.all(path);
        return items.every(({ finishedAt }) => finishedAt) && items;
      });
    expect(await ended('/api/ingests')).toMatchObject([
      { status: 'completed', counts: { total: 710, created: 700, unchanged: 10, pending: 0 } },
      { status: 'completed', counts: { total: 460, created: 460, pending: 0 } },
      { status: 'completed', counts: { created: 40 } },
    ]);
    const clean = { changed: 0, missing: 0, unreachable: 0, untracked: 0 };
    expect(await ended('/api/audits')).toMatchObject([
      { status: 'completed', counts: clean },
      { status: 'completed', counts: { ...clean, ok: 40 } },
    ]);
    const files = await service.all('/api/files');
    expect(new Set(files.map(({ source }) => source)).size).toBe(FILES);
    expect(files.map((file) => file.sha256)).toEqual(files.map(({ source }) => sha256(source)));
    const { counts } = await service.ok('POST', '/api/audits?wait=true');
    expect(counts).toEqual({ ...clean, ok: FILES });
  }

  it('finishes, with each file registered once', async () => {
    const left = await unpack();
    expect(await countIn(left, 'ingests WHERE finished_at IS NULL')).toBe(2);
    expect(await countIn(left, 'ingests WHERE spool_key IS NOT NULL')).toBe(1);
    expect(await countIn(left, 'audits WHERE finished_at IS NULL')).toBe(2);
    await expectToFinish({ STOWAGE_DATA_DIR: left.dataDir });
  });

  // A backup of PostgreSQL is made by the version that the database is at.
  if (onPostgres) return;

  it('finishes after a backup and a restore, which upgrade nothing', async () => {
    const left = await unpack();
    const migrations = await countIn(left, 'migrations');
    const [backup, dataDir] = [join(scratchDirectory(), 'backup'), scratchDirectory()];
    expect(await runCli(['backup', backup, '--data-dir', left.dataDir])).toMatchObject({
      status: 0,
    });
    expect(await runCli(['restore', backup, '--data-dir', dataDir])).toMatchObject({ status: 0 });
    expect(await countIn(left, 'migrations')).toBe(migrations);
    const roots = `inbox=${join(left.dataDir, 'inbox')}`;
    await expectToFinish({ STOWAGE_DATA_DIR: dataDir, STOWAGE_ROOTS: roots });
  });
});
