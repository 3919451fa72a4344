import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startDaemon, untilPortIsFree } from './daemon.js';
import { programPath } from './find-program.js';
import { sparePort } from './ports.js';
import { queryPostgres, unprivilegedUser } from './postgres.js';
import { atEnd, scratchDirectory } from './scratch.js';

/** Starts PgBouncer before a database, with its defaults apart from `settings`. Gives its URL. */
export function startPgbouncer(databaseUrl: string, settings: string[] = []): Promise<string> {
  const server = new URL(databaseUrl);
  const directory = scratchDirectory();
  chmodSync(directory, 0o755);
  writeFileSync(join(directory, 'users'), `"${server.username}" ""\n`);
  return untilPortIsFree(async () => {
    const url = new URL(server);
    url.port = String(await sparePort());
    const lines = [
      ...['[databases]', `* = host=127.0.0.1 port=${server.port}`],
      ...['[pgbouncer]', 'listen_addr = 127.0.0.1', `listen_port = ${url.port}`],
      ...['unix_socket_dir =', 'auth_type = trust', 'auth_file = users', ...settings],
    ];
    writeFileSync(join(directory, 'pgbouncer.ini'), `${lines.join('\n')}\n`);
    const options = { ...unprivilegedUser(), cwd: directory, stopSignal: 'SIGKILL' } as const;
    const daemon = await startDaemon(programPath('pgbouncer'), ['pgbouncer.ini'], options, () =>
      queryPostgres(url.href, 'SELECT 1'),
    );
    atEnd(() => daemon.stop());
    return url.href;
  });
}
