import { Injectable } from '@nestjs/common';
import {
  MAX_TOP,
  type CutoverOptions,
  type CutoverReport,
  type ListedAddress,
} from '../../audit/cutover/cutover-schemas.js';
import { usableName } from '../../files/file-rows.js';
import { isoTime } from '../../platform/api/fields.js';
import { Database } from '../../platform/database/database.js';
import { ConsoleRepository } from '../console.repository.js';

const REPORTS_KEPT = 20;
/** With `MAX_TOP`, this bounds a report's list of addresses. */
const MAX_LISTED_CHARACTERS = 1_000_000;

export interface StoredReport extends CutoverReport {
  /** The missing addresses that were kept. `null` in a report of version 0.1.0. */
  listed: ListedAddress[] | null;
  /** Absent in a report of version 0.1.0. */
  options?: CutoverOptions;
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
  async keep(
    logName: string,
    options: CutoverOptions,
    result: CutoverReport,
    missing: AsyncIterable<ListedAddress>,
  ): Promise<number> {
    const listed: ListedAddress[] = [];
    let characters = 0;
    for await (const address of missing) {
      characters += address.host.length + address.path.length;
      if (listed.length === MAX_TOP || characters > MAX_LISTED_CHARACTERS) break;
      listed.push(address);
    }
    const report = {
      logName: usableName(logName),
      result: { ...result, listed, options },
      createdAt: Date.now(),
    };
    return this.database.write((tx) => this.records.in(tx).addReport(report, REPORTS_KEPT));
  }

  /** Newest first. */
  async list(): Promise<StoredReport[]> {
    const rows = await this.records.reports();
    return rows.map(({ seq, logName, result, createdAt }) => ({
      // Version 0.1.0 looked at neither redirects nor bytes, so its clean result proves nothing.
      verdict: result.missing > 0 ? 'unsafe' : 'unknown',
      lost: 0,
      topLost: [],
      unclear: 0,
      topUnclear: [],
      errored: 0,
      topErrored: [],
      listed: null,
      ...result,
      number: seq,
      logName,
      createdAt: isoTime(createdAt),
    }));
  }
}
