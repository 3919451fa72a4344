import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { expect, it, onTestFinished } from 'vitest';
import { RootModule } from '../../dist/src/app/root.module.js';
import { readSettings } from '../../dist/src/platform/config/settings.js';
import { Database } from '../../dist/src/platform/database/database.js';
import { JobQueue } from '../../dist/src/platform/jobs/job-queue.js';
import { JobRunner } from '../../dist/src/platform/jobs/job-runner.js';
import { HandlesJobs, JobLost } from '../../dist/src/platform/jobs/job.js';
import { JobsModule } from '../../dist/src/platform/jobs/jobs.module.js';
import { scratchDirectory } from './scratch.js';
import { eventually } from './service.js';

/** A node with one kind of job. `place` holds the settings that name its database. */
export async function openNode(place, handler, limits = {}) {
  const kind = { name: 'test-job', concurrency: 1, ...limits };
  class Handler {
    run = handler.run;
    findWork = handler.findWork;
  }
  HandlesJobs(kind)(Handler);
  class TestModule {}
  Module({ imports: [JobsModule], providers: [Handler] })(TestModule);
  const settings = readSettings({ ...place, logLevel: 'silent' }, {});
  const context = await NestFactory.createApplicationContext(RootModule.of(TestModule, settings), {
    logger: false,
    abortOnError: false,
  });
  let closing;
  const close = () => (closing ??= context.close());
  onTestFinished(close);
  const [database, queue, runner] = [Database, JobQueue, JobRunner].map((one) => context.get(one));
  const add = (...jobs) => database.write((tx) => queue.add(tx, kind, jobs));
  return { kind, database, queue, runner, add, close };
}

export const job = (key, options = {}) => ({ key, data: key, ...options });

/** A handler whose jobs run until the test lets them end, or the node stops. */
export function heldJobs() {
  const started = [];
  const run = (job) =>
    new Promise((end, fail) => {
      started.push({ ...job, end });
      job.signal.addEventListener('abort', () => fail(job.signal.reason));
    });
  return { run, started, count: (n) => eventually(() => started.length >= n) };
}

/** What the queue must do on both engines. `urlOfNew` gives an empty text for SQLite. */
export function jobQueueContract(urlOfNew) {
  const newPlace = async () => ({ dataDir: scratchDirectory(), databaseUrl: await urlOfNew() });

  async function recordingNode(place) {
    const ran = [];
    const node = await openNode(place, { run: async ({ data }) => void ran.push(data) });
    /** Gives all that has run by the time a job that goes last has. */
    const drained = async () => {
      await node.add(job('last', { priority: -1 }));
      await eventually(() => ran.at(-1) === 'last');
      return ran.splice(0).slice(0, -1);
    };
    return { ...node, ran, drained };
  }

  it('runs jobs by priority, then in the order they were added, with their data', async () => {
    const node = await recordingNode(await newPlace());
    const data = { text: 'a \0 \ud800 "x"', list: [1, null] };
    const plain = ['a', 'b', 'c', 'd', 'e', 'f'];
    await node.add(...plain.map((key) => job(key)), job('odd', { data }));
    await node.add(job('urgent', { priority: 1 }));
    node.runner.start();
    expect(await node.drained()).toEqual(['urgent', ...plain, data]);
  });

  it('adds a job only if its transaction commits', async () => {
    const node = await recordingNode(await newPlace());
    node.runner.start();
    const failing = node.database.write(async (tx) => {
      await node.queue.add(tx, node.kind, [job('rolled back')]);
      throw new Error('no');
    });
    await expect(failing).rejects.toThrow('no');
    expect(await node.drained()).toEqual([]);
  });

  it('holds one job for a key while it waits or runs, and takes the key again after', async () => {
    const jobs = heldJobs();
    const node = await openNode(await newPlace(), jobs, { concurrency: 5 });
    await node.add(job('a'), job('a'));
    await node.add(job('a'));
    node.runner.start();
    await jobs.count(1);
    await node.add(job('a'), job('b'));
    await jobs.count(2);
    await node.database.write((tx) => jobs.started[0].finish(tx));
    await node.add(job('a'));
    await jobs.count(3);
    expect(jobs.started.map(({ data }) => data)).toEqual(['a', 'b', 'a']);
  });

  it('runs no more at once than the kind allows', async () => {
    let [running, most, done] = [0, 0, 0];
    const run = async () => {
      most = Math.max(most, ++running);
      await eventually(() => most === 2);
      await new Promise((resolve) => setTimeout(resolve, 50));
      [running, done] = [running - 1, done + 1];
    };
    const node = await openNode(await newPlace(), { run }, { concurrency: 2 });
    await node.add(...['a', 'b', 'c', 'd', 'e'].map((key) => job(key)));
    node.runner.start();
    await eventually(() => done === 5);
    expect(most).toBe(2);
  });

  it('lets other groups pass one that has as many jobs running as it may', async () => {
    const jobs = heldJobs();
    const node = await openNode(await newPlace(), jobs, { concurrency: 8, groupConcurrency: 2 });
    await node.add(...['a', 'b', 'c'].map((key) => job(key, { group: 'long' })), job('short'));
    node.runner.start();
    await jobs.count(3);
    jobs.started[0].end();
    await jobs.count(4);
    expect(jobs.started.map(({ data }) => data)).toEqual(['a', 'b', 'short', 'c']);
  });

  it('keeps spare slots for groups that have no job running', async () => {
    const jobs = heldJobs();
    const node = await openNode(await newPlace(), jobs, { concurrency: 2, spareSlots: 1 });
    await node.add(
      ...['a', 'b', 'c'].map((key) => job(key, { group: 'slow' })),
      job('new'),
      job('newer'),
    );
    node.runner.start();
    await jobs.count(3);
    jobs.started[2].end();
    await jobs.count(4);
    expect(jobs.started.map(({ data }) => data)).toEqual(['a', 'b', 'new', 'newer']);
  });

  it('keeps a delayed job back without holding up the others', async () => {
    const node = await recordingNode(await newPlace());
    node.runner.start();
    await node.add(job('next year', { delayMs: 3e10 }), job('soon', { delayMs: 200 }));
    await eventually(() => node.ran.length > 0);
    expect(await node.drained()).toEqual(['soon']);
  });

  it('retries a failing job, lets others pass it, and reports the error until it is over', async () => {
    const ran = [];
    let isBroken = true;
    const run = async ({ data, attempt }) => {
      ran.push(`${data} ${attempt}`);
      if (data === 'bad' && isBroken) throw new Error('broken');
    };
    const node = await openNode(await newPlace(), { run });
    await node.add(job('bad'), job('good'));
    node.runner.start();
    await eventually(() => ran.includes('good 1') && ran.includes('bad 3'));
    await eventually(() => node.runner.recentFailure(node.kind)?.message === 'broken');
    isBroken = false;
    await eventually(() => node.runner.recentFailure(node.kind) === undefined);
    expect(ran.filter((line) => line.startsWith('good'))).toEqual(['good 1']);
  });

  it('runs a job again if the transaction that finished it rolled back', async () => {
    const attempts = [];
    const run = (job) =>
      node.database.write(async (tx) => {
        attempts.push(job.attempt);
        await job.finish(tx);
        if (job.attempt === 1) throw new Error('no');
      });
    const node = await openNode(await newPlace(), { run });
    await node.add(job('a'));
    node.runner.start();
    await expect.poll(() => attempts, { timeout: 60_000 }).toEqual([1, 2]);
  });

  it('cancels a group, whose running job can then commit nothing, even if its key returns', async () => {
    const jobs = heldJobs();
    const node = await openNode(await newPlace(), jobs);
    await node.add(job('a', { group: 'g' }), job('b', { group: 'g' }), job('other'));
    node.runner.start();
    await jobs.count(1);
    const confirm = () => node.database.write((tx) => jobs.started[0].confirm(tx));
    await confirm();
    await node.database.write((tx) => node.queue.cancel(tx, node.kind, 'g'));
    await node.add(job('a', { group: 'g', data: 'a again' }));
    await expect(confirm()).rejects.toBeInstanceOf(JobLost);
    for (const n of [1, 2]) {
      jobs.started[n - 1].end();
      await jobs.count(n + 1);
    }
    expect(jobs.started.map(({ data }) => data)).toEqual(['a', 'other', 'a again']);
  });

  it('goes on after a restart with the jobs that were running or waiting', async () => {
    const place = await newPlace();
    const jobs = heldJobs();
    const first = await openNode(place, jobs);
    await first.add(job('running'), job('waiting'));
    first.runner.start();
    await jobs.count(1);
    await first.close();

    const second = await recordingNode(place);
    second.runner.start();
    await eventually(() => second.ran.length === 2);
    expect((await second.drained()).sort()).toEqual(['running', 'waiting']);
  });

  it('adds the jobs that a handler finds due, each once', async () => {
    const jobs = heldJobs();
    let asked = 0;
    const findWork = async () => (++asked < 4 ? [job('a')] : [job('a'), job('b')]);
    const node = await openNode(await newPlace(), { ...jobs, findWork }, { concurrency: 5 });
    node.runner.start();
    await jobs.count(2);
    expect(jobs.started.map(({ data }) => data)).toEqual(['a', 'b']);
  });
}
