import { expect, it } from 'vitest';
import { bookFiles, metsBook } from '../../support/books.js';
import { writeFiles } from '../../support/scratch.js';
import { eventually, startService } from '../../support/service.js';

const PAGES = 1500;

it('shows a whole book at every moment of a run that is killed, and keeps its edited order', async () => {
  const service = await startService();
  const pages = Array.from({ length: PAGES }, (_, n) => n + 1);
  writeFiles(service.inbox, bookFiles('book', [0, ...pages]));
  const { collectionId } = await service.ingest(metsBook('Book', pages), {
    dir: 'book',
    mode: 'in-place',
  });
  const path = `/api/collections/${collectionId}`;
  const labels = async () => (await service.all(`${path}/parts`)).map(({ label }) => label);
  const reversed = pages.toReversed();
  await service.ok('PATCH', path, { order: reversed });

  const mets = metsBook('Book', [0, ...pages]);
  const { id } = await service.ok('POST', '/api/ingests?dir=book&mode=in-place', mets);
  const ingest = () => service.ok('GET', `/api/ingests/${id}`);
  // Once no entry is pending, the collection is being written.
  await eventually(async () => {
    const { total, pending } = (await ingest()).counts;
    return total > 2 * PAGES && pending === 0;
  });
  await service.restart({}, 'SIGKILL');
  await eventually(async () => {
    const { partCount, fileCount } = await service.ok('GET', path);
    expect([PAGES, PAGES + 1]).toContain(partCount);
    expect(fileCount).toBe(2 * partCount);
    return (await ingest()).finishedAt;
  });
  expect(await ingest()).toMatchObject({ status: 'completed', collectionId });
  expect(await labels()).toEqual([...reversed, 0].map((page) => `p. ${page}`));
}, 240_000);
