import { Injectable } from '@nestjs/common';
import { isoTime } from '../../platform/api/fields.js';
import type { CutoverReport } from '../../audit/cutover/cutover-schemas.js';
import { Database } from '../../platform/database/database.js';
import { CutoverReportRow } from './cutover-report.entity.js';
import type { EntityClass } from '../../platform/database/table-map.js';
import { usableName } from '../../files/file-rows.js';

const REPORTS_KEPT = 20;

export interface KeptReport extends CutoverReport {
  number: number;
  logName: string;
  createdAt: string;
}

/** The latest results, so that each has a page to come back to on any node. */
@Injectable()
export class CutoverReports {
  constructor(private readonly database: Database) {}

  /** Gives the report's number. */
  keep(logName: string, result: CutoverReport): Promise<number> {
    return this.database.write(async (tx) => {
      const seq = await tx.nextSeq(CutoverReportRow);
      await tx.insert(CutoverReportRow, [
        { seq, logName: usableName(logName), result, createdAt: Date.now() },
      ]);
      await tx.run('DELETE FROM cutover_reports WHERE seq <= ?', [seq - REPORTS_KEPT]);
      return seq;
    });
  }

  /** Newest first. */
  async list(): Promise<KeptReport[]> {
    const rows = await this.database.read.select(
      CutoverReportRow as EntityClass<CutoverReportRow & { result: CutoverReport }>,
      'ORDER BY seq DESC',
    );
    return rows.map(({ seq, logName, result, createdAt }) => ({
      ...result,
      number: seq,
      logName,
      createdAt: isoTime(createdAt),
    }));
  }
}
