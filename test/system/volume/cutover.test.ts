import { readdirSync } from 'node:fs';
import { Readable } from 'node:stream';
import { beforeAll, describe, expect, it } from 'vitest';
import { logOf, startWithAliases } from '../../support/cutover.js';
import { query } from '../../support/service.js';

/** Any multiple of 1,000. */
const LONG_LOG_LINES = Number(process.env.STOWAGE_TEST_LOG_LINES ?? 300_000);

let service;
beforeAll(async () => (service = await startWithAliases()));

const check = (log, options) => service.ok('POST', `/api/cutover-checks${query(options)}`, log);

describe('the cutover check', () => {
  it('counts a long log of distinct addresses exactly, while serving', async () => {
    function* blocks() {
      for (let start = 0; start < LONG_LOG_LINES; start += 1000) {
        const targets = Array.from(
          { length: 998 },
          (_, n) => `/wp-content/uploads/2019/07/a-picture-from-the-archive-${start + n}.jpg`,
        );
        yield Buffer.from(logOf(...targets, `/often.jpg?${start}`, `/file?file_id=1&t=${start}`));
      }
    }
    const before = readdirSync(service.dataDir);
    let report;
    const checking = check(Readable.from(blocks()), { limit: 2 }).then(
      (result) => (report = result),
    );
    let answered = 0;
    for (; !report; answered += 1) {
      await Promise.race([checking, new Promise((resolve) => setTimeout(resolve, 20))]);
      await service.bytes('/media/photo');
    }
    const thousands = LONG_LOG_LINES / 1000;
    expect(report).toMatchObject({ served: 1, missing: thousands * 998 + 1, skipped: 0 });
    expect(report.top).toMatchObject([{ path: '/often.jpg', hits: thousands }, { hits: 1 }]);
    expect(answered).toBeGreaterThan(10);
    expect(readdirSync(service.dataDir)).toEqual(before);
  }, 900_000);
});
