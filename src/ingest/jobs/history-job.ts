import { Injectable, type OnModuleInit } from '@nestjs/common';
import { Settings } from '../../platform/config/settings.js';
import { Database } from '../../platform/database/database.js';
import { Jobs } from '../../platform/jobs/jobs.js';
import { isProblem } from '../../platform/errors/problem.js';
import { IngestsService } from '../ingests.service.js';

const DAY_MS = 24 * 60 * 60 * 1000;
const CHECK_EVERY_MS = 60 * 60 * 1000;
/** However short the history, a caller has time to read the outcome. */
const LEAST_AGE_MS = 10 * 60 * 1000;

/** Forgets old ingests, and dry runs whose kept manifest nobody came back for. */
@Injectable()
export class HistoryJob implements OnModuleInit {
  private nextCheck = 0;

  constructor(
    private readonly database: Database,
    private readonly ingests: IngestsService,
    private readonly settings: Settings,
    private readonly jobs: Jobs,
  ) {}

  onModuleInit(): void {
    this.jobs.define({ name: 'ingest-history', concurrency: 1, step: () => this.step() });
  }

  private async step(): Promise<boolean> {
    const now = Date.now();
    if (now < this.nextCheck) return false;
    const id = await this.database.read.value<string>(
      `SELECT id FROM ingests
       WHERE finished_at < ? OR (kept_key IS NOT NULL AND finished_at < ?) LIMIT 1`,
      [now - Math.max(LEAST_AGE_MS, this.settings.historyDays * DAY_MS), now - DAY_MS],
    );
    if (id === null) {
      this.nextCheck = now + CHECK_EVERY_MS;
      return false;
    }
    await this.ingests.remove(id).catch((error: unknown) => {
      // Another node came first.
      if (!isProblem(error, 'not_found')) throw error;
    });
    return true;
  }
}
