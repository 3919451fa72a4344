// A PostgreSQL server for the benchmarks, and a way to put it at a distance.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, chownSync, existsSync, readdirSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { query } from './databases.mjs';
import { folder, freePort, run, scratch } from './harness.mjs';

const DEBIAN = '/usr/lib/postgresql';

/** Debian keeps the server off the PATH, in a folder for each version. */
const program = (name) =>
  existsSync(DEBIAN) ? `${DEBIAN}/${Math.max(...readdirSync(DEBIAN))}/bin/${name}` : name;

/** The server at `BENCH_POSTGRES_URL`, or else a new one with default settings, which syncs. */
export async function startPostgres() {
  if (process.env.BENCH_POSTGRES_URL) return { url: process.env.BENCH_POSTGRES_URL, stop() {} };
  const cwd = folder('work/postgres');
  const options = { cwd };
  if (process.getuid() === 0) {
    // It refuses to run as root.
    const id = (flag) => Number(execFileSync('id', [flag, 'nobody']));
    Object.assign(options, { uid: id('-u'), gid: id('-g') });
    chmodSync(scratch, 0o755);
    chownSync(cwd, options.uid, options.gid);
  }
  const setUp = ['-U', 'stowage', '--auth=trust', '--no-sync', '--encoding=UTF8', '--locale=C'];
  await run(program('initdb'), ['-D', cwd, ...setUp], options);
  const port = await freePort();
  const flags = ['-D', cwd, '-h', '127.0.0.1', '-p', port, '-k', '', '-N', '200'];
  const server = spawn(program('postgres'), flags, { ...options, stdio: 'ignore' });
  const kill = () => server.kill('SIGQUIT');
  process.on('exit', kill);
  const url = `postgres://stowage@127.0.0.1:${port}/postgres`;
  while (!(await query(url, 'SELECT 1').catch(() => null))) {
    if (server.exitCode !== null) throw new Error('PostgreSQL did not start');
    await sleep(100);
  }
  return { url, stop: () => kill() && once(server, 'close') };
}

/** Gives the URL of a relay to the database, which holds back each of its answers for `ms`. */
export async function delayed(databaseUrl, ms) {
  const { hostname: host, port } = new URL(databaseUrl);
  const relay = createServer({ noDelay: true }, (near) => {
    const far = connect({ host, port: port || 5432, noDelay: true });
    near.pipe(far);
    far.on('data', (chunk) => setTimeout(() => near.write(chunk), ms));
    far.on('close', () => setTimeout(() => near.end(), ms));
    near.on('close', () => far.destroy());
    for (const socket of [near, far]) socket.on('error', () => socket.destroy());
  });
  await once(relay.listen(0, '127.0.0.1').unref(), 'listening');
  return Object.assign(new URL(databaseUrl), { host: `127.0.0.1:${relay.address().port}` }).href;
}
