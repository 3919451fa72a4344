import { Injectable } from '@nestjs/common';
import { Between, In, IsNull, LessThan, MoreThan, Not, Raw, type FindOptionsWhere } from 'typeorm';
import { insertMany, selectPrepared } from '../platform/database/prepared.js';
import { MAX_INTEGER } from '../platform/database/repository.js';
import { bytesOf, limitThatFits, rowSizes, type RowSize } from '../platform/database/row-sizes.js';
import { IngestRowsRepository } from './ingest-rows.repository.js';
import { registeredStatuses, type EntryStatus } from './ingest-status.js';
import { EntryRow, type BatchRow } from './ingest.entity.js';

export type EntryOutcome = Pick<
  EntryRow,
  'ordinal' | 'status' | 'fileId' | 'error' | 'warnings' | 'aliases'
>;

type Identified = Pick<EntryRow, 'ordinal' | 'identity' | 'status' | 'fileId'>;

/** The entries that a filter can name besides those of one status. */
const GROUPS = {
  /** Registered without some of its resized copies. */
  lackingCopies: {
    status: In<EntryStatus>([...registeredStatuses]),
    warnings: Raw((column) => `${column} LIKE '%"code":"rendition_missing"%'`),
  },
  warned: { status: Not<EntryStatus>('failed'), warnings: Not(IsNull()) },
};

export type EntryGroup = keyof typeof GROUPS;

interface EntryPage {
  status?: EntryStatus;
  group?: EntryGroup;
  after: number;
  limit: number;
}

const whereOf = (
  ingest: number,
  { status, group, after }: EntryPage,
): FindOptionsWhere<EntryRow> => ({
  ingest,
  ordinal: MoreThan(Math.min(after, MAX_INTEGER)),
  ...(group && GROUPS[group]),
  ...(status && { status }),
});

/** The entries of ingests. `ingest` in a parameter is an ingest's `seq`. */
@Injectable()
export class EntriesRepository extends IngestRowsRepository {
  page(ingest: number, page: EntryPage): Promise<EntryRow[]> {
    return this.findPlain(EntryRow, {
      where: whereOf(ingest, page),
      order: 'ordinal',
      take: page.limit,
    });
  }

  sizes(ingest: number, page: EntryPage): Promise<RowSize[]> {
    const bytes = bytesOf('entry.declared', 'entry.error', 'entry.warnings', 'entry.aliases');
    const query = this.table(EntryRow).createQueryBuilder('entry').where(whereOf(ingest, page));
    return rowSizes(query.orderBy('entry.ordinal').limit(page.limit), 'entry.ordinal', bytes);
  }

  /** Leaves out what was declared, which can be large. */
  pendingPage(
    ingest: number,
    after: number,
    limit: number,
  ): Promise<Pick<EntryRow, 'ordinal' | 'identity'>[]> {
    return this.table(EntryRow).find({
      select: { ingest: true, ordinal: true, identity: true },
      where: { ingest, status: 'pending', ordinal: MoreThan(after) },
      order: { ordinal: 'ASC' },
      take: limit,
    });
  }

  pendingOf({ ingest, repeats, firstOrdinal, lastOrdinal }: BatchRow): Promise<EntryRow[]> {
    const clauses = `WHERE ingest = ${this.hidden('?')} AND status = 'pending'
      AND ordinal BETWEEN ? AND ? AND identity IS ${repeats ? '' : 'NOT'} NULL ORDER BY ordinal`;
    return selectPrepared(this.manager, EntryRow, clauses, [ingest, firstOrdinal, lastOrdinal]);
  }

  async withIdentity(ingest: number, identity: string): Promise<EntryRow | null> {
    const [found] = await this.withIdentities(ingest, [identity]);
    if (!found) return null;
    return this.table(EntryRow).findOneBy({ ingest: this.of(ingest), ordinal: found.ordinal });
  }

  /** One look into the index for each, whatever the planner thinks of the ingest's size. */
  withIdentities(ingest: number, identities: string[]): Promise<Identified[]> {
    const select = 'SELECT ordinal, identity, status, file_id AS "fileId" FROM entries';
    const distinct = [...new Set(identities)];
    if (this.database.engine === 'sqlite') {
      const sql = `${select} WHERE ingest = ? AND identity IN (SELECT value FROM json_each(?))`;
      return this.manager.query(sql, [ingest, JSON.stringify(distinct)]);
    }
    return this.manager.query(
      `SELECT entry.* FROM unnest($2::text[]) AS wanted, LATERAL
         (${select} WHERE ingest = ${this.hidden('$1')} AND identity = wanted LIMIT 1) AS entry`,
      [ingest, distinct],
    );
  }

  /** The id of the copy that stands in for a lost file with one of these identities, if any does. */
  async standInFor(ingest: number, identities: string[]): Promise<string | null> {
    const entries = await this.withIdentities(ingest, identities);
    return entries.find(({ status, fileId }) => status === 'failed' && fileId)?.fileId ?? null;
  }

  /** Those of `identities` that an entry of the ingest has. */
  async knownIdentities(ingest: number, identities: string[]): Promise<Set<string | null>> {
    return new Set((await this.withIdentities(ingest, identities)).map(({ identity }) => identity));
  }

  insert(entries: EntryRow[]): Promise<void> {
    return insertMany(this.manager, EntryRow, entries);
  }

  /** One statement, since on PostgreSQL each is a round trip under the ingest's lock. */
  async saveOutcomes(ingest: number, outcomes: EntryOutcome[]): Promise<void> {
    if (outcomes.length === 0) return;
    const values: unknown[] = [];
    const bind = (value: unknown): string =>
      this.manager.dataSource.driver.createParameter('', values.push(value) - 1);
    const json = (value: object | null): string => bind(value && JSON.stringify(value));
    const rows = outcomes.map(
      ({ ordinal, status, fileId, error, warnings, aliases }) =>
        `(CAST(${bind(ordinal)} AS INTEGER), ${bind(status)}, ${bind(fileId)}, ${json(error)}, ${json(warnings)}, ${json(aliases)})`,
    );
    const ordinals = outcomes.map(({ ordinal }) => ordinal);
    await this.manager.query(
      `UPDATE entries SET status = column2, file_id = column3, error = column4, warnings = column5,
         aliases = column6, status_before = NULL
       FROM (VALUES ${rows.join()}) AS outcome
       WHERE ingest = ${this.hidden(bind(ingest))} AND ordinal = column1
         AND ordinal BETWEEN ${bind(Math.min(...ordinals))} AND ${bind(Math.max(...ordinals))}
         AND ordinal IN (${ordinals.map(bind).join()})`,
      values,
    );
  }

  /** Makes the failed entries above `after` and up to `last` pending. `bytes` is what they declare. */
  async reopenFailed(
    ingest: number,
    after: number,
    last: number,
  ): Promise<{ count: number; bytes: number }> {
    const failed = { ingest, status: 'failed' as const, ordinal: Between(after + 1, last) };
    const bytes = (await this.table(EntryRow).sum('declaredSize', failed)) ?? 0;
    const { affected } = await this.table(EntryRow).update(failed, {
      status: 'pending',
      error: null,
    });
    return { count: affected ?? 0, bytes };
  }

  /** Makes pending those of one status, in the same range, that lack copies. Gives their number. */
  async reopenForCopies(
    ingest: number,
    status: EntryStatus,
    after: number,
    last: number,
  ): Promise<number> {
    const { affected } = await this.table(EntryRow).update(
      { ...GROUPS.lackingCopies, ingest, status, ordinal: Between(after + 1, last) },
      { status: 'pending', statusBefore: status },
    );
    return affected ?? 0;
  }

  /** Gives whether there were any. */
  async deleteFirst(ingest: number, count: number): Promise<boolean> {
    const sizes = await this.sizes(ingest, { after: 0, limit: count });
    const last = sizes.slice(0, limitThatFits(sizes, count)).at(-1);
    if (!last) return false;
    await this.table(EntryRow).delete({ ingest, ordinal: LessThan(last.position + 1) });
    return true;
  }
}
