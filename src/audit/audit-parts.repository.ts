import { Injectable } from '@nestjs/common';
import { IsNull } from 'typeorm';
import { insertMany } from '../platform/database/prepared.js';
import { Repository } from '../platform/database/repository.js';
import { AuditPartRow } from './audit.entity.js';

export type PartState = Pick<AuditPartRow, 'id' | 'ordinal' | 'lastItem'> & { isRead: boolean };

/** The parts of the running audit, from their planning until their outcomes are recorded. */
@Injectable()
export class AuditPartsRepository extends Repository {
  byId(id: string): Promise<AuditPartRow | null> {
    return this.table(AuditPartRow).findOneBy({ id });
  }

  /** In order. */
  async states(audit: number): Promise<PartState[]> {
    const rows = await this.table(AuditPartRow)
      .createQueryBuilder('part')
      .select('part.id', 'id')
      .addSelect('part.ordinal', 'ordinal')
      .addSelect('part.lastItem', 'lastItem')
      .addSelect('part.outcomes IS NOT NULL', 'isRead')
      .where({ audit })
      .orderBy('part.ordinal')
      .getRawMany<Omit<PartState, 'isRead'> & { isRead: boolean | number }>();
    return rows.map((row) => ({ ...row, isRead: Boolean(row.isRead) }));
  }

  /** In order. */
  unread(): Promise<Pick<AuditPartRow, 'id' | 'audit'>[]> {
    const where = { outcomes: IsNull() };
    return this.findPlain(AuditPartRow, { select: ['id', 'audit'], where, order: 'ordinal' });
  }

  async bytesRead(audit: number): Promise<number> {
    return (await this.table(AuditPartRow).sum('bytesRead', { audit })) ?? 0;
  }

  insert(parts: AuditPartRow[]): Promise<void> {
    return insertMany(this.manager, AuditPartRow, parts);
  }

  /** A part that has been read stays as it is. */
  async updateUnread(id: string, changes: Partial<AuditPartRow>): Promise<void> {
    await this.table(AuditPartRow).update({ id, outcomes: IsNull() }, changes);
  }

  async delete(id: string): Promise<void> {
    await this.table(AuditPartRow).delete({ id });
  }

  async deleteAllOf(audit: number): Promise<void> {
    await this.table(AuditPartRow).delete({ audit });
  }
}
