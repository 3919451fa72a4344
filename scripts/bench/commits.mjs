// Whether writers on PostgreSQL wait for each other.
import { randomBytes } from 'node:crypto';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { newDatabase, query } from './databases.mjs';
import { folder, interleaved, KiB, result, seconds, SECONDS, whole } from './harness.mjs';
import { delayed, startPostgres } from './postgres.mjs';
import { startStowage } from './servers.mjs';

const CLIENTS_PER_NODE = 8;
/** So few that four nodes leave the processor room. */
const CLIENTS_AT_A_DISTANCE = 2;
const LATENCY_MS = 5;
const WARM_UP_SECONDS = 3;
const FREEZES_TRIED = 200;

/** Open transactions that have added a file, and wait for their node. */
const STALLED_COMMITS = `SELECT pid FROM pg_stat_activity JOIN pg_locks USING (pid)
  WHERE datname = current_database() AND state = 'idle in transaction'
    AND relation = 'files'::regclass AND mode = 'RowExclusiveLock'`;

/** Nodes with a database and a disk store in common. */
async function startCluster(serverUrl, size, latencyMs) {
  const { databaseUrl: url, drop } = await newDatabase(serverUrl);
  const databaseUrl = latencyMs > 0 ? await delayed(url, latencyMs) : url;
  const home = `work/cluster-${size}-${latencyMs}`;
  const nodes = [];
  for (let number = 0; number < size; number += 1) {
    const dataDir = folder(`${home}/${number}`);
    symlinkSync(folder(`${home}/blobs`), join(dataDir, 'blobs'));
    const options = { pinned: false, databaseUrl, more: ['--processes', '0'] };
    nodes.push(await startStowage(dataDir, folder('work/files'), options));
  }
  const stop = () => Promise.all(nodes.map((node) => node.stop())).then(drop);
  return { nodes, url, stop, clients: latencyMs > 0 ? CLIENTS_AT_A_DISTANCE : CLIENTS_PER_NODE };
}

async function upload({ api }) {
  // Text, since random bytes sometimes pass for audio, whose facts would then be read.
  const text = Buffer.from(randomBytes(KiB / 2).toString('hex'));
  const name = `${randomBytes(6).toString('hex')}.txt`;
  await (await api('POST', `/api/files?name=${name}`, text)).json();
}

/** Keeps every node busy while `goesOn` says so, and gives the number of uploads. */
async function load(nodes, clients, goesOn) {
  let count = 0;
  const client = async (node) => {
    for (; goesOn(); count += 1) await upload(node);
  };
  await Promise.all(nodes.flatMap((node) => Array(clients).fill(node)).map(client));
  return count;
}

async function commitRate({ nodes, clients }, duration = SECONDS) {
  const start = performance.now();
  const count = await load(nodes, clients, () => performance.now() - start < duration * 1000);
  return (count * 1000) / (performance.now() - start);
}

/** Stops a busy node again and again, until it is caught in a commit. Then `work` runs. */
async function whileFrozen(node, url, work) {
  let isDone = false;
  const loading = load([node], CLIENTS_PER_NODE, () => !isDone);
  const thaw = () => process.kill(node.pid, 'SIGCONT');
  process.on('exit', thaw);
  try {
    for (let tries = 0; tries < FREEZES_TRIED; tries += 1) {
      thaw();
      await sleep(50);
      process.kill(node.pid, 'SIGSTOP');
      await sleep(50);
      if ((await query(url, STALLED_COMMITS)).length > 0) return await work();
    }
    throw new Error('The node was never caught in a commit.');
  } finally {
    isDone = true;
    process.off('exit', thaw);
    thaw();
    // If PostgreSQL has ended the frozen transactions, their uploads fail.
    await loading.catch(() => undefined);
  }
}

async function besideFrozenNode({ nodes: [frozen, other], url }) {
  const milliseconds = async () => 1000 * (await seconds(() => upload(other)));
  const times = await interleaved({
    alone: milliseconds,
    beside: () => whileFrozen(frozen, url, milliseconds),
  });
  return result(
    'An upload while another node is frozen in a commit',
    `${whole(times.beside)} ms; otherwise ${whole(times.alone)} ms`,
    times.beside / times.alone,
  );
}

export async function* commits() {
  const postgres = await startPostgres();
  for (const latencyMs of [0, LATENCY_MS]) {
    const one = await startCluster(postgres.url, 1, latencyMs);
    const four = await startCluster(postgres.url, 4, latencyMs);
    for (const cluster of [one, four]) await commitRate(cluster, WARM_UP_SECONDS);
    const rates = await interleaved({ one: () => commitRate(one), four: () => commitRate(four) });
    yield result(
      `Commits a second, PostgreSQL ${latencyMs > 0 ? `${latencyMs} ms away` : 'at no distance'}`,
      `four nodes ${whole(rates.four)}; one node ${whole(rates.one)}`,
      rates.four / rates.one,
    );
    if (latencyMs === 0) yield await besideFrozenNode(four);
    await Promise.all([one.stop(), four.stop()]);
  }
  await postgres.stop();
}
