import { createHash } from 'node:crypto';
import { schema } from '../../dist/src/app/schema.js';
import { newFileRow } from '../../dist/src/files/file-rows.js';
import { FilesRepository } from '../../dist/src/files/files.repository.js';
import { SearchGroups } from '../../dist/src/files/search/search-groups.js';
import { SearchIndex } from '../../dist/src/files/search/search-index.js';
import { SearchRepository } from '../../dist/src/files/search/search.repository.js';
import { randomId } from '../../dist/src/platform/database/keys.js';
import { openDatabase } from '../../dist/src/platform/database/open-database.js';
import { newDatabase } from './databases.mjs';
import { folder, interleaved, median, result, seconds, whole } from './harness.mjs';
import { startStowage } from './servers.mjs';

const SIZES = [20_000, 200_000, 1_000_000];
const FILES_AT_ONCE = 10_000;

const WORDS =
  `harbour pier lighthouse market wedding garden bridge station portrait meadow river winter
  summer school church castle festival parade mountain village Łódź Straße 東京 港町`.split(/\s+/);

/** No file has any of these. Many have some pieces of the last two. */
export const MISSES = ['zeppelin', 'qx', '猫', '2031/07', 'harbour zeppelin'];

function fileNumber(n) {
  const digest = createHash('sha256').update(String(n)).digest();
  const word = (at) => WORDS[digest[at] % WORDS.length];
  const month = Math.floor(n / 4000);
  const name = `${word(0)}-${word(1)}-${digest.toString('hex', 4, 8)}.jpg`;
  const path = `${2005 + Math.floor(month / 12)}/${String(1 + (month % 12)).padStart(2, '0')}/${name}`;
  return newFileRow({
    ...{ id: randomId(), name, root: 'files', path, source: `uploads/${path}` },
    ...{ contentType: 'image/jpeg', width: 1, height: 1, sha256: digest.toString('hex') },
    title: `The ${word(2)} by the ${word(3)}, number ${n}`,
    size: digest.readUInt16BE(8),
    modifiedAt: digest.readUInt32BE(10) * 400,
  });
}

/** Registers files that have no bytes, which a search never reads. */
export async function addFiles(settings, from, to) {
  const database = await openDatabase(settings, schema);
  const rows = new SearchRepository(database);
  const groups = new SearchGroups(database, rows);
  const index = new SearchIndex(rows, groups);
  for (let start = from; start < to; start += FILES_AT_ONCE) {
    const files = Array.from({ length: FILES_AT_ONCE }, (_, n) => fileNumber(start + n));
    await database.write(async (tx) => {
      await new FilesRepository(database).in(tx).append(files);
      index.refresh(
        tx,
        files.map(({ id }) => id),
      );
    });
  }
  await groups.run({ signal: new AbortController().signal });
  await database.close();
}

async function installation(total) {
  const { databaseUrl, drop } = await newDatabase();
  const dataDir = folder(`work/data-${total}`);
  const start = () => startStowage(dataDir, folder('work/files'), { databaseUrl });
  await (await start()).stop();
  await addFiles({ dataDir, databaseUrl }, 0, total);
  const { api, stop } = await start();
  return {
    api,
    stop: () => stop().then(drop),
  };
}

async function microseconds({ api }, q) {
  const times = [];
  for (let count = 0; count < 100; count += 1) {
    times.push(
      await seconds(async () => {
        const { items } = await (await api('GET', `/api/files?q=${encodeURIComponent(q)}`)).json();
        if (items.length > 0) throw new Error(`A file matches ${q}.`);
      }),
    );
  }
  return median(times) * 1e6;
}

export async function* search() {
  const services = [];
  for (const total of SIZES) services.push([total, await installation(total)]);
  for (const q of MISSES) {
    const times = await interleaved(
      Object.fromEntries(services.map(([total, one]) => [total, () => microseconds(one, q)])),
    );
    const measured = SIZES.map((total) => `${whole(total)} files ${whole(times[total])} µs`);
    const growth = Math.max(...Object.values(times)) / times[SIZES[0]];
    yield result(`A search for "${q}", with no match`, measured.join('; '), growth);
  }
  for (const [, service] of services) await service.stop();
}
