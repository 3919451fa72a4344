import { Injectable } from '@nestjs/common';
import { MoreThan, MoreThanOrEqual } from 'typeorm';
import { TombstoneRow } from '../../files/file.entity.js';
import { Repository } from '../../platform/database/repository.js';
import { AuditRow, FindingRow } from '../audit.entity.js';

@Injectable()
export class CutoverRepository extends Repository {
  /** What the last completed audit, or a later one, found changed. */
  async latestChanges(): Promise<Pick<FindingRow, 'fileId' | 'detail'>[]> {
    const last = await this.table(AuditRow).maximum('seq', { status: 'completed' });
    return this.table(FindingRow).find({
      select: { fileId: true, detail: true },
      where: { audit: MoreThanOrEqual(last ?? 0), kind: 'changed' },
      order: { audit: 'ASC' },
    });
  }

  /** In the order of their ids. */
  tombstones(afterId: string, limit: number): Promise<TombstoneRow[]> {
    const where = { id: MoreThan(afterId) };
    return this.table(TombstoneRow).find({ where, order: { id: 'ASC' }, take: limit });
  }
}
