// What the benchmarks share: scratch space, child processes and arithmetic.
import { execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import {
  appendFileSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';

export const KiB = 1024;
export const MiB = 1024 * KiB;
export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 3);
export const SECONDS = Number(process.env.BENCH_SECONDS ?? 3);
export const [SERVER_CORE, CLIENT_CORE] = ['0', '1'];

export const scratch = mkdtempSync(join(tmpdir(), 'stowage-bench-'));
const children = new Set();

process.on('exit', () => {
  for (const child of children) child.kill();
  rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

export const run = promisify(execFile);

export function folder(name) {
  mkdirSync(join(scratch, name), { recursive: true });
  return join(scratch, name);
}

export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

export async function seconds(work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

/** Measures each contender once a round, so that a drift of the machine touches all alike. */
export async function interleaved(contenders, rounds = ROUNDS) {
  const samples = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round < rounds; round += 1) {
    for (const [name, measure] of Object.entries(contenders))
      samples[name].push(await measure(round));
  }
  console.error(
    JSON.stringify(samples, (_, value) => (value?.toPrecision ? +value.toPrecision(4) : value)),
  );
  return Object.fromEntries(
    Object.entries(samples).map(([name, values]) => [name, median(values)]),
  );
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Of a process and its children together. */
function megabytesOf(pid, measure) {
  const read = (name) => readFileSync(`/proc/${pid}/${name}`, 'utf8');
  const own = (RegExp(`${measure}:\\s*(\\d+)`).exec(read('status'))[1] * KiB) / 1e6;
  const others = read(`task/${pid}/children`).split(' ').filter(Boolean);
  return others.reduce((sum, other) => sum + megabytesOf(other, measure), own);
}

/** Starts a server and waits until it answers. A pinned one has the server's core alone. */
export async function startServer(command, port, { pinned = true, env = {} } = {}) {
  const [program, ...args] = pinned ? ['taskset', '-c', SERVER_CORE, ...command] : command;
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('STOWAGE_'));
  const child = spawn(program, args, {
    env: { ...Object.fromEntries(inherited), PATH: `${process.env.PATH}:/usr/sbin`, ...env },
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  children.add(child);
  const url = `http://127.0.0.1:${port}`;
  while (
    !(await fetch(`${url}/health/live`).then(
      (answer) => answer.blob(),
      () => null,
    ))
  ) {
    if (child.exitCode !== null) throw new Error(`${command[0]} did not start`);
    await sleep(50);
  }
  return {
    url,
    pid: child.pid,
    peakMegabytes: () => megabytesOf(child.pid, 'VmHWM'),
    megabytes: () => megabytesOf(child.pid, 'VmRSS'),
    async stop() {
      children.delete(child);
      if (child.kill()) await once(child, 'close');
    },
  };
}

/** Writes files of 16 KiB of random bytes, a thousand to a folder, and gives their paths. */
export function smallFiles(directory, count) {
  return Array.from({ length: count }, (_, n) => {
    const shard = String(Math.floor(n / 1000));
    if (n % 1000 === 0) mkdirSync(join(directory, shard));
    writeFileSync(join(directory, shard, `${n}.bin`), randomBytes(16 * KiB));
    return `${shard}/${n}.bin`;
  });
}

export function largeFile(path, mebibytes) {
  for (let done = 0; done < mebibytes; done += 64) appendFileSync(path, randomBytes(64 * MiB));
}

/** A line of the report. */
export const result = (work, measured, value, unit = '×') => [
  work,
  measured,
  `${+value.toPrecision(3)} ${unit}`,
];

export const whole = (value) => Math.round(value).toLocaleString('en-US');
