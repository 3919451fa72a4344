import { execFileSync, spawnSync } from 'node:child_process';
import { chownSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { PostgresDatabase } from '../../../dist/src/platform/database/postgres-database.js';
import { Schema } from '../../../dist/src/platform/database/schema.js';
import {
  queryPostgres,
  startPostgres,
  unprivilegedUser,
  type TestPostgres,
} from '../../support/postgres.js';
import { describeWith, programPath } from '../../support/programs.js';
import { scratchDirectory } from '../../support/scratch.js';

const MODES = ['', 'disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'];
const QUESTION = `SELECT CASE WHEN ssl THEN 'tls' ELSE 'plain' END AS way
  FROM pg_stat_ssl WHERE pid = pg_backend_pid()`;

describeWith(['postgres', 'openssl'], 'TLS to PostgreSQL', () => {
  let postgres: TestPostgres;
  const home = scratchDirectory();
  const roots = { none: '', right: '', wrong: join(home, 'other.crt') };

  /** Self-signed, for the address and not for the name `localhost`. */
  function makeCertificate(directory: string, name: string): void {
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes'];
    const subject = ['-subj', `/CN=${name}`, '-addext', 'subjectAltName=IP:127.0.0.1'];
    const files = ['-keyout', `${name}.key`, '-out', `${name}.crt`];
    const args = ['req', '-x509', ...key, ...subject, ...files];
    execFileSync(programPath('openssl'), args, { cwd: directory, stdio: 'pipe' });
  }

  async function restartWith(ssl: 'on' | 'off'): Promise<void> {
    await queryPostgres(postgres.url, `ALTER SYSTEM SET ssl = ${ssl}`);
    await postgres.stop();
    await postgres.start();
  }

  const urlOf = (parameters: object, host = '127.0.0.1', database = 'postgres'): string => {
    const given = Object.entries(parameters).filter(([, value]) => value !== '');
    const { port } = new URL(postgres.url);
    return `postgres://stowage@${host}:${port}/${database}?${new URLSearchParams(given)}`;
  };

  const connect = (url: string) => PostgresDatabase.connect(url, new Schema([]));

  async function ours(url: string): Promise<string> {
    const database = await connect(url).catch(() => null);
    if (!database) return 'refused';
    const [{ way }] = await database.manager.query(QUESTION).finally(() => database.close());
    return way;
  }

  function psql(url: string): string {
    const program = join(dirname(realpathSync(programPath('postgres'))), 'psql');
    const args = ['-XAtw', '-c', QUESTION, url];
    return spawnSync(program, args, { encoding: 'utf8' }).stdout.trim() || 'refused';
  }

  async function expectSameAsPsql(places: [host: string, database: string][]): Promise<string[]> {
    const ways = new Set<string>();
    for (const [host, database] of places) {
      for (const sslmode of MODES) {
        for (const sslrootcert of sslmode ? Object.values(roots) : ['']) {
          const url = urlOf({ sslmode, sslrootcert }, host, database);
          const expected = psql(url);
          expect(await ours(url), url).toBe(expected);
          ways.add(expected);
        }
      }
    }
    return [...ways].sort();
  }

  beforeAll(async () => {
    vi.stubEnv('HOME', home);
    postgres = await startPostgres();
    const { directory } = postgres;
    makeCertificate(home, 'other');
    makeCertificate(directory, 'server');
    roots.right = join(directory, 'server.crt');
    const user = unprivilegedUser();
    if (user) chownSync(join(directory, 'server.key'), user.uid, user.gid);
    for (const name of ['tls', 'plain'])
      await queryPostgres(postgres.url, `CREATE DATABASE ${name}`);
    const rules = ['hostssl tls', 'hostnossl plain', 'host postgres'];
    const lines = rules.map((rule) => `${rule} all 127.0.0.1/32 trust\n`);
    writeFileSync(join(directory, 'pg_hba.conf'), lines.join(''));
  });
  afterAll(() => postgres.close());

  it('does what psql does in every mode, with a server that has no TLS', async () => {
    expect(await expectSameAsPsql([['127.0.0.1', 'postgres']])).toEqual(['plain', 'refused']);
  });

  it('does so with one that offers, demands or refuses it, under two names', async () => {
    await restartWith('on');
    const ways = await expectSameAsPsql([
      ['localhost', 'postgres'],
      ['127.0.0.1', 'tls'],
      ['127.0.0.1', 'plain'],
    ]);
    expect(ways).toEqual(['plain', 'refused', 'tls']);
  });

  it("keeps the driver's own spellings as strict as they were", async () => {
    expect(await ours(urlOf({ ssl: 'true' }))).toBe('refused');
    expect(await ours(urlOf({ sslrootcert: roots.wrong }))).toBe('refused');
    expect(await ours(urlOf({ sslrootcert: roots.right }, 'localhost'))).toBe('refused');
    expect(await ours(urlOf({ sslrootcert: roots.right }))).toBe('tls');
    expect(await ours(urlOf({ sslmode: 'no-verify' }))).toBe('tls');
    expect(await ours(urlOf({ ssl: '0' }))).toBe('plain');
  });

  it('reads PGSSLMODE unless the URL has a mode', async () => {
    vi.stubEnv('PGSSLMODE', 'disable');
    const urls = [urlOf({}), urlOf({ sslmode: 'require' })];
    const ways = await Promise.all(urls.map(ours));
    vi.stubEnv('PGSSLMODE', undefined);
    expect(ways).toEqual(['plain', 'tls']);
  });

  it('names a misspelt mode and a missing certificate', async () => {
    await expect(connect(urlOf({ sslmode: 'verify_full' }))).rejects.toThrow('"verify_full"');
    const absent = urlOf({ sslmode: 'require', sslrootcert: join(home, 'absent.crt') });
    await expect(connect(absent)).rejects.toThrow('absent.crt');
  });

  it('follows a server that turns TLS off, if the mode allows that', async () => {
    const database = await connect(urlOf({ sslmode: 'prefer' }));
    await restartWith('off');
    const ask = () => database.manager.query(QUESTION);
    await expect.poll(ask, { timeout: 30_000 }).toEqual([{ way: 'plain' }]);
    await database.close();
  });
});
