import { Injectable } from '@nestjs/common';
import { LessThanOrEqual, MoreThan, MoreThanOrEqual } from 'typeorm';
import { Repository } from '../platform/database/repository.js';
import { UploadPartRow, UploadRow } from './upload.entity.js';

@Injectable()
export class UploadsRepository extends Repository {
  /** One that has expired is not found. */
  async byId(id: string): Promise<UploadRow | null> {
    await this.lock('upload', [id]);
    return this.table(UploadRow).findOneBy({ id, expiresAt: MoreThan(Date.now()) });
  }

  async expiredIds(take: number): Promise<string[]> {
    const where = { expiresAt: LessThanOrEqual(Date.now()) };
    const rows = await this.findLocked(
      'upload',
      ({ id }) => id,
      () => this.table(UploadRow).find({ select: { id: true }, where, take }),
    );
    return rows.map(({ id }) => id);
  }

  async insert(upload: UploadRow): Promise<void> {
    await this.table(UploadRow).insert(upload);
  }

  async update(id: string, changes: Partial<UploadRow>): Promise<void> {
    await this.table(UploadRow).update({ id }, changes);
  }

  async delete(id: string): Promise<void> {
    await this.table(UploadRow).delete({ id });
  }

  /** In order, from the one at `start`. */
  parts(uploadId: string, start: number, take: number): Promise<UploadPartRow[]> {
    const where = { uploadId, start: MoreThanOrEqual(start) };
    return this.table(UploadPartRow).find({ where, order: { start: 'ASC' }, take });
  }

  async insertPart(part: UploadPartRow): Promise<void> {
    await this.table(UploadPartRow).insert(part);
  }

  /** Deletes the parts from `start` on, and gives their keys. */
  async deleteParts(uploadId: string, start: number): Promise<string[]> {
    const where = { uploadId, start: MoreThanOrEqual(start) };
    const parts = await this.table(UploadPartRow).find({ select: { key: true }, where });
    await this.table(UploadPartRow).delete(where);
    return parts.map(({ key }) => key);
  }
}
