// Whether an audit gets faster with more workers.
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { newDatabase } from './databases.mjs';
import { folder, interleaved, largeFile, result, run, seconds } from './harness.mjs';
import { startPostgres } from './postgres.mjs';
import { startStowage } from './servers.mjs';

const FILES = 64;

/** Each worker has one core, as if it were a machine of its own. */
async function startWorkers(serverUrl, root, paths, count) {
  const { databaseUrl, drop } = await newDatabase(serverUrl);
  const more = ['--audit-rate', '0', '--processes', '0'];
  const workers = [];
  for (let core = 0; core < count; core += 1) {
    const dataDir = folder(`work/${count}/${core}`);
    symlinkSync(folder(`work/${count}/blobs`), join(dataDir, 'blobs'));
    const worker = await startStowage(dataDir, root, { pinned: false, databaseUrl, more });
    await run('taskset', ['--all-tasks', '--pid', '--cpu-list', core, worker.pid]);
    workers.push(worker);
  }
  await workers[0].ingest(paths, 'mode=in-place');
  return {
    async audit() {
      const { counts } = await (await workers[0].api('POST', '/api/audits?wait=true')).json();
      if (counts.ok !== FILES) throw new Error(`Audited ${JSON.stringify(counts)}`);
    },
    stop: () => Promise.all(workers.map((worker) => worker.stop())).then(drop),
  };
}

export async function* audit() {
  const root = folder('work/files');
  const paths = Array.from({ length: FILES }, (_, n) => `${n}.bin`);
  for (const path of paths) largeFile(join(root, path), 64);
  await run('sync');
  const postgres = await startPostgres();
  const one = await startWorkers(postgres.url, root, paths, 1);
  const two = await startWorkers(postgres.url, root, paths, 2);
  const times = await interleaved({ one: () => seconds(one.audit), two: () => seconds(two.audit) });
  const measured = `two workers ${times.two.toFixed(2)} s; one ${times.one.toFixed(2)} s`;
  yield result('Speed of an audit of 4 GiB', measured, times.one / times.two);
  await Promise.all([one.stop(), two.stop()]);
  await postgres.stop();
}
