import { Injectable } from '@nestjs/common';
import { IsNull, LessThan, MoreThan, type SelectQueryBuilder } from 'typeorm';
import { insertMany } from '../platform/database/prepared.js';
import { MAX_INTEGER, Repository } from '../platform/database/repository.js';
import { bytesOf, rowSizes, type RowSize } from '../platform/database/row-sizes.js';
import { AuditRow, FindingRow, type FindingKind } from './audit.entity.js';

const unfinished = { finishedAt: IsNull() };

interface FindingPage {
  kind?: FindingKind;
  after: number;
  limit: number;
}

/** Audits and their findings. */
@Injectable()
export class AuditsRepository extends Repository {
  byId(id: string): Promise<AuditRow | null> {
    return this.table(AuditRow).findOneBy({ id });
  }

  bySeq(seq: number): Promise<AuditRow | null> {
    return this.table(AuditRow).findOneBy({ seq });
  }

  /** No other transaction changes the audit or its parts until this one ends. */
  async locked(id: string): Promise<AuditRow | null> {
    await this.lock('audit', [id]);
    return this.byId(id);
  }

  /** Newest first. */
  page(beforeSeq: number, limit: number): Promise<AuditRow[]> {
    const where = { seq: LessThan(beforeSeq) };
    return this.table(AuditRow).find({ where, order: { seq: 'DESC' }, take: limit });
  }

  async oldestUnfinished(): Promise<AuditRow | null> {
    await this.lockQueue();
    return this.table(AuditRow).findOne({ where: unfinished, order: { seq: 'ASC' } });
  }

  latestCompleted(): Promise<AuditRow | null> {
    return this.table(AuditRow).findOne({ where: { status: 'completed' }, order: { seq: 'DESC' } });
  }

  countUnfinished(): Promise<number> {
    return this.table(AuditRow).countBy(unfinished);
  }

  async anyUnfinishedOrCreatedAfter(time: number): Promise<boolean> {
    await this.lockQueue();
    return this.table(AuditRow).existsBy([unfinished, { createdAt: MoreThan(time) }]);
  }

  async idsOlderThan(finishedAt: number, createdAt: number): Promise<string[]> {
    const where = { finishedAt: LessThan(finishedAt), createdAt: LessThan(createdAt) };
    const rows = await this.table(AuditRow).find({ select: { id: true }, where });
    return rows.map(({ id }) => id);
  }

  async insert(fields: Omit<AuditRow, 'seq'>): Promise<AuditRow> {
    await this.lockQueue();
    const audit = { ...fields, seq: await this.newSeqOf(AuditRow) };
    await this.table(AuditRow).insert(audit);
    return audit;
  }

  /** An audit that has ended stays as it is. */
  async updateUnfinished(id: string, changes: Partial<AuditRow>): Promise<void> {
    await this.table(AuditRow).update({ id, ...unfinished }, changes);
  }

  async delete(id: string): Promise<void> {
    await this.table(AuditRow).delete({ id });
  }

  findingPage(audit: number, page: FindingPage): Promise<FindingRow[]> {
    return this.findings(audit, page).getMany();
  }

  findingSizes(audit: number, page: FindingPage): Promise<RowSize[]> {
    const bytes = bytesOf('finding.source', 'finding.detail');
    return rowSizes(this.findings(audit, page), 'finding.ordinal', bytes);
  }

  insertFindings(findings: FindingRow[]): Promise<void> {
    return insertMany(this.manager, FindingRow, findings);
  }

  /** Gives whether there were any. */
  async deleteFirstFindings(audit: number, count: number): Promise<boolean> {
    const first = await this.table(FindingRow).minimum('ordinal', { audit });
    if (first === null) return false;
    await this.table(FindingRow).delete({ audit, ordinal: LessThan(first + count) });
    return true;
  }

  private findings(
    audit: number,
    { kind, after, limit }: FindingPage,
  ): SelectQueryBuilder<FindingRow> {
    return this.table(FindingRow)
      .createQueryBuilder('finding')
      .where({ audit, ordinal: MoreThan(Math.min(after, MAX_INTEGER)), ...(kind && { kind }) })
      .orderBy('finding.ordinal')
      .limit(limit);
  }

  /** Covers which audit's turn it is. */
  private lockQueue(): Promise<void> {
    return this.lock('audits', ['queue']);
  }
}
