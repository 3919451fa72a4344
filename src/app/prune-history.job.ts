import { Injectable } from '@nestjs/common';
import { AuditsService } from '../audit/audits.service.js';
import { IngestsService } from '../ingest/ingests.service.js';
import { Settings } from '../platform/config/settings.js';
import { isProblem } from '../platform/errors/problem.js';
import { HandlesJobs, type Job, type JobHandler, type NewJob } from '../platform/jobs/job.js';

const HOUR_MS = 60 * 60 * 1000;

/** A feature whose finished records are forgotten after `STOWAGE_HISTORY_DAYS`. */
interface History {
  expiredIds(endedBefore: number): Promise<string[]>;
  remove(id: string): Promise<void>;
}

/** Deletes old ingests and audits, at start and then every hour. */
@Injectable()
@HandlesJobs({ name: 'prune-history', concurrency: 1 })
export class PruneHistoryJob implements JobHandler<null> {
  private readonly histories: History[];
  private nextCheck = 0;

  constructor(
    private readonly settings: Settings,
    ingests: IngestsService,
    audits: AuditsService,
  ) {
    this.histories = [ingests, audits];
  }

  async findWork(): Promise<NewJob<null>[]> {
    if (Date.now() < this.nextCheck) return [];
    const expired = await Promise.all(this.histories.map((one) => this.expiredIn(one)));
    this.nextCheck = Date.now() + HOUR_MS;
    return expired.flat().length > 0 ? [{ key: 'prune', data: null }] : [];
  }

  async run({ signal }: Job<null>): Promise<void> {
    for (const history of this.histories) {
      for (const id of await this.expiredIn(history)) {
        signal.throwIfAborted();
        await history.remove(id).catch((error: unknown) => {
          // A user came first.
          if (!isProblem(error, 'not_found')) throw error;
        });
      }
    }
  }

  private expiredIn(history: History): Promise<string[]> {
    return history.expiredIds(Date.now() - this.settings.historyDays * 24 * HOUR_MS);
  }
}
