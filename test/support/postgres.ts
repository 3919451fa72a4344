import { execFile, execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { chown, mkdtemp, realpath, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { startDaemon, untilPortIsFree, type Daemon } from './daemon.js';
import { sparePort } from './ports.js';
import { programPath } from './find-program.js';

export interface TestPostgres {
  /** The URL of the server's own database. */
  url: string;
  directory: string;
  /** Gives the URL of a new, empty database. */
  createDatabase(): Promise<string>;
  /** Ends every connection at once, as a crash would. */
  stop(): Promise<void>;
  /** Starts again on the same port with the same data. */
  start(): Promise<void>;
  close(): Promise<void>;
}

export async function queryPostgres<Row = Record<string, unknown>>(
  url: string,
  sql: string,
  values: unknown[] = [],
): Promise<Row[]> {
  const client = new pg.Client(url).on('error', () => undefined);
  try {
    await client.connect();
    return (await client.query(sql, values)).rows as Row[];
  } finally {
    await client.end();
  }
}

export async function createDatabase(serverUrl: string): Promise<string> {
  const name = `test_${randomBytes(6).toString('hex')}`;
  await queryPostgres(serverUrl, `CREATE DATABASE ${name}`);
  return new URL(name, serverUrl).href;
}

/** PostgreSQL refuses to run as root. */
export function unprivilegedUser(): { uid: number; gid: number } | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string): number => Number(execFileSync('id', [flag, 'nobody']).toString());
  return { uid: id('-u'), gid: id('-g') };
}

const urlAt = (port: number): string => `postgres://stowage@127.0.0.1:${port}/postgres`;

/** A real PostgreSQL server on loopback. */
export async function startPostgres(): Promise<TestPostgres> {
  const program = await realpath(programPath('postgres'));
  const directory = await mkdtemp(join(tmpdir(), 'stowage-pg-'));
  const user = unprivilegedUser();
  if (user) await chown(directory, user.uid, user.gid);
  const options = { ...user, cwd: directory };

  // A linguistic collation, as most servers have, shows any query that assumes byte order.
  const locale = ['--encoding=UTF8', '--locale=C', '--locale-provider=icu', '--icu-locale=en-US'];
  const setUp = ['-D', directory, '-U', 'stowage', '--auth=trust', '--no-sync', ...locale];
  await promisify(execFile)(join(dirname(program), 'initdb'), setUp, options);

  function startOn(port: number): Promise<Daemon> {
    const place = ['-D', directory, '-h', '127.0.0.1', '-p', String(port), '-k', ''];
    const args = [...place, '-F', '-N', '200'];
    return startDaemon(program, args, { ...options, stopSignal: 'SIGQUIT' }, async () => {
      const [row] = await queryPostgres(urlAt(port), 'SHOW data_directory');
      if (row.data_directory !== directory) throw new Error(`Another server has port ${port}.`);
    });
  }

  let port = 0;
  let daemon: Daemon | undefined = await untilPortIsFree(async () => {
    port = await sparePort();
    return startOn(port);
  });
  const url = urlAt(port);
  const server: TestPostgres = {
    url,
    directory,
    createDatabase: () => createDatabase(url),
    async start() {
      daemon ??= await untilPortIsFree(() => startOn(port));
    },
    async stop() {
      await daemon?.stop();
      daemon = undefined;
    },
    async close() {
      await server.stop();
      await rm(directory, { recursive: true, force: true });
    },
  };
  return server;
}
