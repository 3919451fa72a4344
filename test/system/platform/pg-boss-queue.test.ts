import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { timings } from '../../../dist/src/platform/config/timings.js';
import { JobLost } from '../../../dist/src/platform/jobs/job.js';
import { heldJobs, job, jobQueueContract, openNode } from '../../support/job-queue-contract.js';
import { queryPostgres, startPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { scratchDirectory } from '../../support/scratch.js';
import { eventually } from '../../support/service.js';
import { startRelay } from '../../support/tcp-relay.js';

vi.hoisted(() => (process.env.STOWAGE_TEST_TIMINGS = 'findWork=50,jobPoll=50,jobRetry=100'));

describeWith('postgres', 'the job queue on pg-boss', () => {
  let postgres;
  beforeAll(async () => void (postgres = await startPostgres()));
  afterAll(() => postgres.close());
  const placeAt = (databaseUrl) => ({ dataDir: scratchDirectory(), databaseUrl });

  jobQueueContract(() => postgres.createDatabase());

  it('gives each job to exactly one of several workers', async () => {
    const place = placeAt(await postgres.createDatabase());
    const ran = [[], [], []];
    const nodes = await Promise.all(
      ran.map((own) => {
        const run = async ({ data }) => {
          own.push(data);
          await eventually(() => ran.every((list) => list.length > 0));
        };
        return openNode(place, { run }, { concurrency: 4 });
      }),
    );
    const keys = Array.from({ length: 60 }, (_, n) => `job ${n}`);
    for (const node of nodes) node.runner.start();
    await nodes[0].add(...keys.map((key) => job(key)));
    const sql = "SELECT 1 FROM pgboss.job WHERE state = 'completed'";
    await eventually(async () => (await queryPostgres(place.databaseUrl, sql)).length === 60);
    expect(ran.flat().sort()).toEqual(keys.sort());
  });

  it("moves the jobs of a worker that froze in a write, and no other worker's", async () => {
    const url = new URL(await postgres.createDatabase());
    const relay = await startRelay(url.port);
    const relayed = Object.assign(new URL(url), { port: String(relay.port) });
    const [ofFirst, ofSecond] = [heldJobs(), heldJobs()];
    const first = await openNode(placeAt(relayed.href), ofFirst);
    const second = await openNode(placeAt(url.href), ofSecond, { concurrency: 2 });
    await first.add(job('a'));
    first.runner.start();
    await ofFirst.count(1);
    await first.add(job('b'));
    second.runner.start();
    await ofSecond.count(1);

    const frozen = first.database.write(async (tx) => {
      await ofFirst.started[0].finish(tx);
      relay.freeze(true);
    });
    await Promise.allSettled([frozen, ofSecond.count(2)]);
    expect(ofSecond.started).toMatchObject([
      { data: 'b', attempt: 1 },
      { data: 'a', attempt: 2 },
    ]);
    await second.database.write((tx) => ofSecond.started[0].confirm(tx));
    relay.freeze(false);
    await first.close();
    await relay.close();
  });

  it('lets a job finish that keeps its worker busy for longer than a lease', async () => {
    const { jobLease } = timings;
    timings.jobLease = 500;
    onTestFinished(() => void (timings.jobLease = jobLease));
    const attempts = [];
    let busyMs;
    const node = await openNode(placeAt(await postgres.createDatabase()), {
      async run(busy) {
        attempts.push(busy.attempt);
        await node.database.write(async (tx) => {
          await busy.confirm(tx);
          // A slow start has made the lease longer already.
          busyMs ??= node.database.lease.ms() + 200;
          for (const end = Date.now() + busyMs; Date.now() < end;);
          await busy.finish(tx);
        });
        attempts.push('done');
      },
    });
    await node.add(job('a'));
    node.runner.start();
    await eventually(() => attempts.includes('done') || attempts.length > 5);
    expect([attempts[0], attempts[1], attempts.at(-1)]).toEqual([1, 2, 'done']);
  });

  it("leaves a long job with its worker, and moves that of one cut off, who can't commit it", async () => {
    const url = new URL(await postgres.createDatabase());
    const relay = await startRelay(url.port);
    const relayed = Object.assign(new URL(url), { port: String(relay.port) });
    const [ofFirst, ofSecond] = [heldJobs(), heldJobs()];
    const first = await openNode(placeAt(relayed.href), ofFirst);
    const second = await openNode(placeAt(url.href), ofSecond);
    await first.add(job('a'));
    first.runner.start();
    await ofFirst.count(1);
    second.runner.start();

    const outlived = 'SELECT 1 FROM pgboss.job WHERE started_on > created_on + expire_in';
    await eventually(async () => (await queryPostgres(url.href, outlived)).length > 0);
    expect(ofSecond.started).toEqual([]);

    relay.freeze(true);
    await ofSecond.count(1);
    relay.freeze(false);
    await second.database.write((tx) => ofSecond.started[0].confirm(tx));
    const late = () => first.database.write((tx) => ofFirst.started[0].confirm(tx)).catch((e) => e);
    await expect.poll(late, { timeout: 60_000 }).toBeInstanceOf(JobLost);
    expect(ofSecond.started).toMatchObject([{ data: 'a', attempt: 2 }]);
    await first.close();
    await relay.close();
  });
});
