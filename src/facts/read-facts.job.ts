import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { FilesRepository } from '../files/files.repository.js';
import { Database } from '../platform/database/database.js';
import { HandlesJobs, type Job, type JobHandler, type NewJob } from '../platform/jobs/job.js';
import { FactsService, type Outcome } from './facts.service.js';

const BATCH_FILES = 50;
const BATCH_MS = 500;
/** While files are being added, it rests this many times as long as it has worked. */
const REST_FACTOR = 19;
const LONGEST_REST_MS = 5000;

/** Reads the facts of every file that is due, and gives way to ingests. */
@Injectable()
@HandlesJobs({ name: 'read-facts', concurrency: 1 })
export class ReadFactsJob implements JobHandler<null> {
  constructor(
    private readonly database: Database,
    private readonly files: FilesRepository,
    private readonly facts: FactsService,
  ) {}

  async findWork(): Promise<NewJob<null>[]> {
    return (await this.files.due('factsDue', 1)).length > 0 ? [{ key: 'facts', data: null }] : [];
  }

  async run(job: Job<null>): Promise<void> {
    const { signal } = job;
    for (let lastSeq = 0; ;) {
      const startedAt = performance.now();
      const due = await this.files.due('factsDue', BATCH_FILES);
      if (due.length === 0) return;
      const outcomes: Outcome[] = [];
      for (const file of due) {
        outcomes.push(await this.facts.read(file));
        signal.throwIfAborted();
        if (performance.now() - startedAt > BATCH_MS) break;
      }
      await this.database.write(async (tx) => {
        await job.confirm(tx);
        await this.facts.record(tx, outcomes);
      });

      const added = lastSeq === 0 ? 0 : (await this.files.lastSeq()) - lastSeq;
      lastSeq = await this.files.lastSeq();
      const restMs = added > outcomes.length ? (performance.now() - startedAt) * REST_FACTOR : 0;
      await sleep(Math.min(restMs, LONGEST_REST_MS), null, { signal });
    }
  }
}
