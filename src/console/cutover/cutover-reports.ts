import { Injectable } from '@nestjs/common';
import type { CutoverReport } from '../../audit/cutover/cutover-schemas.js';
import { usableName } from '../../files/file-rows.js';
import { isoTime } from '../../platform/api/fields.js';
import { Database } from '../../platform/database/database.js';
import { ConsoleRepository } from '../console.repository.js';

const REPORTS_KEPT = 20;

export interface StoredReport extends CutoverReport {
  number: number;
  logName: string;
  createdAt: string;
}

/** The latest results, so that each has a page to come back to on any node. */
@Injectable()
export class CutoverReports {
  constructor(
    private readonly database: Database,
    private readonly records: ConsoleRepository,
  ) {}

  /** Gives the report's number. */
  keep(logName: string, result: CutoverReport): Promise<number> {
    const report = { logName: usableName(logName), result, createdAt: Date.now() };
    return this.database.write((tx) => this.records.in(tx).addReport(report, REPORTS_KEPT));
  }

  /** Newest first. */
  async list(): Promise<StoredReport[]> {
    const rows = await this.records.reports();
    return rows.map(({ seq, logName, result, createdAt }) => ({
      ...result,
      number: seq,
      logName,
      createdAt: isoTime(createdAt),
    }));
  }
}
