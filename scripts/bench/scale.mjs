import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import {
  folder,
  interleaved,
  KiB,
  median,
  result,
  run,
  seconds,
  smallFiles,
  whole,
} from './harness.mjs';
import { startStowage } from './servers.mjs';
import { requestRate } from './wrk.mjs';

const REAL_FILES = 10_000;
const INGESTED = 10_000;

/**
 * Adds rows until there are `total` files and as many blobs, and gives 50,000 ids from all over.
 * The new files share the real ones' bytes, so that each can be served.
 */
function multiply(dataDir, total) {
  const database = new Sqlite(join(dataDir, 'stowage.sqlite'));
  database.pragma('cache_size = -1000000');
  const random = (bytes) => `lower(hex(randomblob(${bytes})))`;
  const columns = database.pragma('table_info(files)').map(({ name }) => name);
  database.transaction(() => {
    for (let offset = REAL_FILES; offset < total; offset += REAL_FILES) {
      const fresh = {
        id: random(16),
        seq: `seq + ${offset}`,
        source_key: `'${offset}/' || source_key`,
      };
      const real = `FROM files WHERE seq <= ${REAL_FILES}`;
      database.exec(`INSERT INTO files SELECT ${columns.map((name) => fresh[name] ?? name)} ${real};
        INSERT INTO blobs (key, sha256, size) SELECT ${random(16)}, ${random(32)}, size ${real}`);
    }
  })();
  const spread = database.prepare('SELECT id FROM files ORDER BY random() LIMIT 50000');
  const ids = spread.pluck().all();
  database.close();
  return ids;
}

async function installation(total, root, paths) {
  const dataDir = folder(`work/data-${total}`);
  const filling = await startStowage(dataDir, root, { pinned: false });
  await filling.ingest(paths);
  await filling.stop();
  const requests = multiply(dataDir, total).map((id) => [`/media/${id}`]);
  return { requests, ...(await startStowage(dataDir, root)) };
}

async function pageMicroseconds({ api }, query) {
  const times = [];
  for (let count = 0; count < 200; count += 1) {
    times.push(
      await seconds(async () => (await api('GET', `/api/files?limit=100${query}`)).blob()),
    );
  }
  return median(times) * 1e6;
}

export async function* scale() {
  const root = folder('work/files');
  const paths = smallFiles(root, REAL_FILES);
  const services = {
    few: await installation(100_000, root, paths),
    many: await installation(1_000_000, root, paths),
  };
  await run('sync');

  async function compare(work, unit, costOf) {
    const { few, many } = await interleaved({
      few: (round) => costOf(services.few, `few-${round}`),
      many: (round) => costOf(services.many, `many-${round}`),
    });
    const measured = `${whole(many)} ${unit}; 100,000 files ${whole(few)} ${unit}`;
    return result(`1,000,000 files: ${work}`, measured, many / few);
  }

  const expected = { status: 200, size: 16 * KiB };
  yield compare(
    'serving',
    'µs',
    async ({ url, requests }) => 1e6 / (await requestRate(url, requests, expected)),
  );
  yield compare('first page', 'µs', (service) => pageMicroseconds(service, ''));
  yield compare('last page', 'µs', (service) => pageMicroseconds(service, '&cursor=101'));
  yield compare('ingest per entry', 'µs', async ({ ingest }, dir) => {
    const fresh = smallFiles(folder(`work/files/${dir}`), INGESTED);
    await run('sync');
    return ((await seconds(() => ingest(fresh, `dir=${dir}`))) * 1e6) / INGESTED;
  });
  for (const service of Object.values(services)) await service.stop();
}
