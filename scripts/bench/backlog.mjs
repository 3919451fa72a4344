import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { schema } from '../../dist/src/app/schema.js';
import { BATCH_ENTRIES } from '../../dist/src/ingest/ingest.entity.js';
import { IngestsRepository } from '../../dist/src/ingest/ingests.repository.js';
import { openDatabase } from '../../dist/src/platform/database/open-database.js';
import { newDatabase } from './databases.mjs';
import { folder, interleaved, result, run, smallFiles, whole } from './harness.mjs';
import { startStowage } from './servers.mjs';

const WARM_UP = 2000;
const REAL_FILES = 12_000;
const WAITING = 100_000_000;
/** Rows for all would take tens of gigabytes. */
const MOST_ENTRY_ROWS = 1_000_000;
const POLL_MS = 50;

const numbersBelow = (count) => `WITH RECURSIVE numbers (n) AS
  (SELECT 0 UNION ALL SELECT n + 1 FROM numbers WHERE n + 1 < ${count})`;

/** Adds an ingest like the first one, as it would stand once a manifest of `total` had been read. */
async function addIngest(settings, total) {
  const database = await openDatabase(settings, schema);
  await database.write(async (tx) => {
    const ingests = new IngestsRepository(database).in(tx);
    const [first] = await ingests.page(Number.MAX_SAFE_INTEGER, 1);
    const counts = { ...first.progress.counts, created: 0, total, pending: total };
    const { seq } = await ingests.insert({
      ...first,
      ...{ id: 'backlog', status: 'running', finishedAt: null },
      progress: { ...first.progress, counts },
    });
    const path = `(n / 1000) || '/' || n || '.bin'`;
    await tx.manager.query(`${numbersBelow(Math.min(total, MOST_ENTRY_ROWS))}
      INSERT INTO entries (ingest, ordinal, declared, declared_size, identity, status)
      SELECT ${seq}, n + 1, '{"line":1,"source":"' || ${path} || '"}', 0, ${path}, 'pending'
      FROM numbers`);
    await tx.manager.query(`${numbersBelow(total / BATCH_ENTRIES)}
      INSERT INTO batches (ingest, repeats, first_ordinal, last_ordinal, bytes_moving)
      SELECT ${seq}, FALSE, n * ${BATCH_ENTRIES} + 1, (n + 1) * ${BATCH_ENTRIES}, 0 FROM numbers`);
  });
  await database.close();
}

/** Polls the progress, as the console does, and the metrics, until that many files are made. */
async function reach({ api }, count) {
  for (; ; await sleep(POLL_MS)) {
    await (await api('GET', '/metrics')).blob();
    const { counts } = await (await api('GET', '/api/ingests/backlog')).json();
    if (counts.created >= count) return { created: counts.created, at: performance.now() };
    if (counts.failed > REAL_FILES) throw new Error(`Ingested ${JSON.stringify(counts)}`);
  }
}

async function microsecondsPerEntry(name, root, waiting) {
  const { databaseUrl, drop } = await newDatabase();
  const dataDir = folder(`work/${name}`);
  const start = () => startStowage(dataDir, root, { pinned: false, databaseUrl });
  const first = await start();
  await first.ingest(['first.bin'], 'mode=in-place');
  await first.stop();
  await addIngest({ dataDir, databaseUrl }, REAL_FILES + waiting);
  await run('sync');
  const service = await start();
  const from = await reach(service, WARM_UP);
  const to = await reach(service, REAL_FILES);
  await service.stop();
  await drop();
  return (1000 * (to.at - from.at)) / (to.created - from.created);
}

export async function* backlog() {
  const root = folder('work/files');
  smallFiles(root, REAL_FILES);
  writeFileSync(join(root, 'first.bin'), 'first');
  const { none, many } = await interleaved({
    none: (round) => microsecondsPerEntry(`none-${round}`, root, 0),
    many: (round) => microsecondsPerEntry(`many-${round}`, root, WAITING),
  });
  const measured = `${whole(many)} µs; with none ${whole(none)} µs`;
  yield result(`Ingest of an entry, with ${whole(WAITING)} waiting`, measured, many / none);
}
