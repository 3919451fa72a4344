import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { folder, interleaved, median, result, seconds, whole } from './harness.mjs';
import { startStowage } from './servers.mjs';

const range = (count) => Array.from({ length: count }, (_, n) => n);

/** Writes a book's pages, and gives its METS file. The map lists them backwards. */
function book(root, dir, pages) {
  const files = range(pages).map((n) => {
    const shard = String(Math.floor(n / 1000));
    if (n % 1000 === 0) mkdirSync(join(root, dir, shard), { recursive: true });
    writeFileSync(join(root, dir, shard, `${n}.txt`), `${dir} ${n}`);
    return `<file ID="f${n}"><FLocat href="${shard}/${n}.txt"/></file>`;
  });
  const divs = range(pages).map(
    (n) => `<div ORDER="${n + 1}" ORDERLABEL="${n + 1}"><fptr FILEID="f${n}"/></div>`,
  );
  return `<mets LABEL="${dir}"><fileSec><fileGrp USE="TEXT">${files.join('\n')}</fileGrp></fileSec>
    <structMap TYPE="PHYSICAL"><div>${divs.reverse().join('\n')}</div></structMap></mets>`;
}

/** Polls, since `fetch` gives up on an answer that takes five minutes. */
async function ingest({ api }, mets, dir, pauseMs) {
  const json = async (...request) => (await api(...request)).json();
  let state = await json('POST', `/api/ingests?mode=in-place&dir=${dir}`, mets);
  while (!state.finishedAt) {
    await new Promise((resolve) => setTimeout(resolve, pauseMs));
    state = await json('GET', `/api/ingests/${state.id}`);
  }
  if (state.status !== 'completed') throw new Error(`Ingested ${JSON.stringify(state)}`);
  return json('GET', `/api/collections/${state.collectionId}`);
}

export async function* longBook() {
  const root = folder('work/books');
  const peaks = [];
  for (const pages of [25_000, 100_000]) {
    const service = await startStowage(folder(`work/data-${pages}`), root, { pinned: false });
    const { partCount } = await ingest(service, book(root, `${pages}`, pages), pages, 1000);
    if (partCount !== pages) throw new Error(`The book has ${partCount} of ${pages} pages.`);
    peaks.push(service.peakMegabytes());
    await service.stop();
  }
  const [short, long] = peaks;
  const measured = `${whole(long)} MB; 25,000 pages ${whole(short)} MB`;
  yield result('100,000 pages: peak memory', measured, long / short);
}

/** The items come as the records of one OAI-PMH response. */
async function archiveOf(root, items) {
  const service = await startStowage(folder(`work/data-${items}`), root, { pinned: false });
  const records = range(items).map((n) => {
    writeFileSync(join(folder(`work/items/${items}`), `${n}.txt`), `${items} ${n}`);
    const files = `<fileSec><file ID="f"><FLocat href="${n}.txt"/></file></fileSec>`;
    return `<record><metadata><mets LABEL="Item ${n}">${files}</mets></metadata></record>`;
  });
  await ingest(
    service,
    `<OAI-PMH><ListRecords>${records.join('\n')}</ListRecords></OAI-PMH>`,
    items,
    200,
  );
  return service;
}

export async function* manyItems() {
  const root = folder('work/items');
  const services = { few: await archiveOf(root, 100), many: await archiveOf(root, 10_000) };
  async function microseconds({ api }, query) {
    const times = [];
    for (let count = 0; count < 100; count += 1) {
      times.push(
        await seconds(async () => {
          const { items } = await (await api('GET', `/api/collections?${query}`)).json();
          if (items.length !== 100) throw new Error(`${query} gave ${items.length} items.`);
        }),
      );
    }
    return median(times) * 1e6;
  }
  for (const [work, query] of [
    ['first page', 'limit=100'],
    ['last page', 'limit=100&cursor=101'],
  ]) {
    const { few, many } = await interleaved({
      few: () => microseconds(services.few, query),
      many: () => microseconds(services.many, query),
    });
    const measured = `${whole(many)} µs; 100 items ${whole(few)} µs`;
    yield result(`10,000 items: ${work}`, measured, many / few);
  }
  for (const service of Object.values(services)) await service.stop();
}
