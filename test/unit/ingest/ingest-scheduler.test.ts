import { expect, it } from 'vitest';
import { IngestScheduler, transferJobs } from '../../../src/ingest/ingest-scheduler.js';

it('finds no work from a look that a commit fell into, so repeats never start first', async () => {
  const reading = { seq: 1, spoolKey: 'key', options: {}, report: {}, progress: { counts: {} } };
  const batches = [
    { ingest: 1, repeats: false, firstOrdinal: 1, lastOrdinal: 9 },
    { ingest: 1, repeats: true, firstOrdinal: 2, lastOrdinal: 2 },
  ];
  let [ingest, visible] = [reading, []];
  const read = { ...reading, spoolKey: null, progress: { counts: { total: 9 } } };
  const ingests = {
    oldestUnfinished: async () => [ingest],
    bySeq: async () => ingest,
  };
  const waiting = {
    async first(_, repeats) {
      const found = visible.filter((batch) => batch.repeats === repeats);
      // The reader commits just after the first query.
      [ingest, visible] = [read, batches];
      return found;
    },
  };
  const scheduler = new IngestScheduler(ingests, waiting, { countWorkers: async () => 1 }, null);
  expect(await scheduler.due(transferJobs)).toEqual([]);
  expect(await scheduler.due(transferJobs)).toMatchObject([{ data: { repeats: false } }]);
});
