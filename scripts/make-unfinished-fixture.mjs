// Kills a release in the middle of two ingests and two audits, and keeps what it left. Later
// versions must finish them. Usage: CHECKOUT_OF_THE_RELEASE [URL_OF_AN_EMPTY_POSTGRESQL_DATABASE]
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import Sqlite from 'better-sqlite3';

const [checkout, databaseUrl] = process.argv.slice(2);
const { version } = JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8'));
const name = `unfinished-${databaseUrl ? 'postgres' : 'sqlite'}.tar.gz`;
const target = resolve(import.meta.dirname, '../test/fixtures/releases', version, name);
if (existsSync(target)) throw new Error(`${target} exists. A released fixture is never remade.`);

const dataDir = mkdtempSync(join(tmpdir(), 'stowage-fixture-'));
const flags = ['--data-dir', dataDir, '--port', '0', '--audit-rate', '32KiB'];
if (databaseUrl) flags.push('--database-url', databaseUrl);
const program = join(checkout, 'dist/src/cli/main.cjs');
const server = spawn(process.execPath, [program, 'serve', ...flags], { env: {} });
process.on('exit', () => server.kill());
const read = (file) => readFileSync(join(dataDir, file), 'utf8').trim();
while (!existsSync(join(dataDir, 'address'))) await sleep(100);

async function api(method, path, body) {
  const headers = { authorization: `Bearer ${read('token')}` };
  const answer = await fetch(`${read('address')}/api/${path}`, { method, headers, body });
  if (!answer.ok) throw new Error(`${path}: ${await answer.text()}`);
  return answer.json();
}

async function until(path, check) {
  while (!check(await api('GET', path))) await sleep(5);
}

/** Entries for files named by number. Each holds its own name. */
function entries(from, to) {
  const names = Array.from({ length: to - from }, (_, n) => `${from + n}.txt`);
  for (const file of names) writeFileSync(join(dataDir, 'inbox', file), file);
  return names.map((file) => `<file path="${file}"/>`).join('');
}

await api('POST', 'ingests?wait=true', `<manifest>${entries(0, 40)}</manifest>`);
const audit = await api('POST', 'audits');
await api('POST', 'audits');
await until(`audits/${audit.id}`, ({ counts }) => counts.ok > 0);

// The comment keeps the first manifest half read. The second repeats ten of its entries.
const halfRead = `${entries(40, 490)}<!--${' '.repeat(2 ** 26)}-->${entries(490, 500)}`;
const manifests = [halfRead, entries(500, 1200) + entries(500, 510)].map((files) =>
  gzipSync(`<manifest>${files}</manifest>`),
);
const first = await api('POST', 'ingests', manifests[0]);
await until(`ingests/${first.id}`, ({ counts }) => counts.total > 0);
const second = await api('POST', 'ingests', manifests[1]);
await until(`ingests/${second.id}`, ({ counts }) => counts.created > 0);
server.kill('SIGKILL');
await once(server, 'close');

const members = ['blobs', 'inbox'];
if (databaseUrl) {
  const dump = execFileSync('pg_dump', ['--inserts', '--no-owner', databaseUrl], {
    encoding: 'utf8',
    maxBuffer: 2 ** 26,
  });
  // Without the lines that only psql can run.
  writeFileSync(join(dataDir, 'postgres.sql'), dump.replace(/^\\.*$/gm, ''));
  members.push('postgres.sql');
} else {
  // Folds the log into the file, which is much smaller.
  new Sqlite(join(dataDir, 'stowage.sqlite')).exec('PRAGMA wal_checkpoint').close();
  members.push('stowage.sqlite');
}
execFileSync('tar', ['-czf', target, '-C', dataDir, ...members]);
rmSync(dataDir, { recursive: true });
console.log(`Made ${target}.`);
