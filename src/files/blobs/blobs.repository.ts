import { Injectable } from '@nestjs/common';
import { In, LessThanOrEqual, MoreThan, Raw, type FindOptionsWhere } from 'typeorm';
import { EVERYTHING } from '../../platform/database/changes.js';
import { findPrepared, insertMany } from '../../platform/database/prepared.js';
import { Repository } from '../../platform/database/repository.js';
import { FileRow } from '../file.entity.js';
import { ABANDONED, BlobRow, LATE_WRITER, LooseKeyRow, type LooseKeyState } from './blob.entity.js';

const doomedByNow = (): FindOptionsWhere<LooseKeyRow> => ({
  state: 'doomed',
  since: LessThanOrEqual(Date.now()),
});

/**
 * Blobs, and the loose keys: everything in the store that the database knows of. The lock
 * `content:<sha256>` covers a blob, and whether any file uses it.
 */
@Injectable()
export class BlobsRepository extends Repository {
  async withContent(sha256s: string[]): Promise<BlobRow[]> {
    await this.lock('content', sha256s);
    return findPrepared(this.manager, BlobRow, 'sha256', sha256s);
  }

  /** In the order of their keys. */
  page(afterKey: string, limit: number): Promise<BlobRow[]> {
    const where = { key: MoreThan(afterKey) };
    return this.table(BlobRow).find({ where, order: { key: 'ASC' }, take: limit });
  }

  /** In the order of their keys. */
  withKeys(keys: string[]): Promise<BlobRow[]> {
    return this.findPlain(BlobRow, { where: { key: this.anyOf(keys) }, order: 'key' });
  }

  any(): Promise<boolean> {
    return this.table(BlobRow).exists();
  }

  async totalBytes(): Promise<number> {
    return (await this.table(BlobRow).sum('size')) ?? 0;
  }

  /** The bytes and the last key of what `page` gives. The key is `null` after the last page. */
  async pageTotal(
    afterKey: string,
    limit: number,
  ): Promise<{ lastKey: string | null; bytes: number }> {
    const total = await this.manager
      .createQueryBuilder()
      .select('MAX(page.key)', 'last')
      .addSelect('SUM(page.size)', 'bytes')
      .from(
        (page) =>
          page
            .select(['blob.key AS key', 'blob.size AS size'])
            .from(BlobRow, 'blob')
            .where('blob.key > :afterKey', { afterKey })
            .orderBy('blob.key')
            .limit(limit),
        'page',
      )
      .getRawOne<{ last: string | null; bytes: number | null }>();
    return { lastKey: total?.last ?? null, bytes: total?.bytes ?? 0 };
  }

  insert(blobs: BlobRow[]): Promise<void> {
    return insertMany(this.manager, BlobRow, blobs);
  }

  /** The foreign keys carry the change to every file and copy with this content. */
  async changeKey(key: string, newKey: string): Promise<void> {
    const where = [{ blobKey: key }, { copyKey: key }];
    await this.findLocked(
      'file',
      ({ id }) => id,
      () => this.table(FileRow).find({ select: { id: true }, where }),
    );
    this.changed([EVERYTHING]);
    await this.table(BlobRow).update({ key }, { key: newKey });
  }

  /** Deletes those of the blobs that no file uses, and gives their keys. */
  async deleteUnused(keys: string[]): Promise<string[]> {
    if (this.database.engine === 'postgres') {
      const blobs = await this.table(BlobRow).findBy({ key: this.anyOf(keys) });
      await this.lock(
        'content',
        blobs.map(({ sha256 }) => sha256),
      );
    }
    const unused = await this.table(BlobRow)
      .createQueryBuilder('blob')
      .where({ key: this.anyOf(keys) })
      .andWhere('NOT EXISTS (SELECT 1 FROM files WHERE files.blob_key = blob.key)')
      .andWhere('NOT EXISTS (SELECT 1 FROM files WHERE files.copy_key = blob.key)')
      .getMany();
    const unusedKeys = unused.map(({ key }) => key);
    if (unused.length > 0) await this.table(BlobRow).delete({ key: this.anyOf(unusedKeys) });
    return unusedKeys;
  }

  /**
   * Those of `keys` that are blobs, or loose keys in one of `states`. It is one statement, so a key
   * that moves from one table to the other meanwhile is still found.
   */
  async recorded(keys: string[], states: LooseKeyState[]): Promise<Set<string>> {
    const isSqlite = this.database.engine === 'sqlite';
    const among = isSqlite ? 'IN (SELECT value FROM json_each(:keys))' : '= ANY(:keys)';
    const [sql, values] = this.manager.dataSource.driver.escapeQueryWithParameters(
      `SELECT key FROM blobs WHERE key ${among}
       UNION ALL SELECT key FROM loose_keys WHERE state IN (:...states) AND key ${among}`,
      { keys: isSqlite ? JSON.stringify(keys) : keys, states },
    );
    const rows = await this.manager.query<{ key: string }[]>(sql, values);
    return new Set(rows.map(({ key }) => key));
  }

  /** In a write. Waits for any transaction that has taken one of these keys and has not ended yet. */
  async untilSettled(keys: string[]): Promise<void> {
    if (this.database.engine === 'sqlite') return;
    await this.manager.query(
      `SELECT 1 FROM loose_keys WHERE key = ANY($1) AND state = 'pending' FOR UPDATE`,
      [keys],
    );
  }

  /** Records keys as loose, or changes the state of those that are. */
  saveLooseKeys(keys: string[], state: LooseKeyState, owner: string | null = null): Promise<void> {
    const since = Date.now();
    const rows = keys.map((key) => ({ key, state, owner, since }));
    return insertMany(this.manager, LooseKeyRow, rows, { overwrite: true });
  }

  spooledKeys(): Promise<string[]> {
    return this.looseKeysWhere({ state: 'spool' });
  }

  doomedBy(time: number, limit: number): Promise<string[]> {
    return this.looseKeysWhere({ state: 'doomed', since: LessThanOrEqual(time) }, limit);
  }

  lastDoomedAt(): Promise<number | null> {
    return this.table(LooseKeyRow).maximum('since', doomedByNow());
  }

  countDoomed(): Promise<number> {
    return this.table(LooseKeyRow).countBy(doomedByNow());
  }

  /** Has the sweep come back at `time` to those of the keys whose write was abandoned. */
  async postponeAbandoned(keys: string[], time: number): Promise<void> {
    const where = { state: 'doomed' as const, since: ABANDONED, key: this.anyOf(keys) };
    await this.table(LooseKeyRow).update(where, { since: time, owner: LATE_WRITER });
  }

  /** In order. */
  async postponed(afterKey: string, take: number): Promise<string[]> {
    const where = { state: 'doomed' as const, owner: LATE_WRITER, key: MoreThan(afterKey) };
    const rows = await this.table(LooseKeyRow).find({ where, order: { key: 'ASC' }, take });
    return rows.map(({ key }) => key);
  }

  async deleteDoomedBy(time: number, keys: string[]): Promise<void> {
    await this.table(LooseKeyRow).delete({ since: LessThanOrEqual(time), key: this.anyOf(keys) });
  }

  /** Pending keys that belong to this node, or to none that is alive. */
  pendingOfNoOtherNode(nodeId: string): Promise<string[]> {
    const owner = Raw(
      (column) =>
        `(${column} IS NULL OR ${column} NOT IN (SELECT id FROM nodes WHERE id <> :nodeId))`,
      { nodeId },
    );
    return this.looseKeysWhere({ state: 'pending', owner });
  }

  /** No file ever pointed at a pending key, so the sweep may take it at once. */
  async doomPending(keys: string[]): Promise<void> {
    await this.table(LooseKeyRow).update(
      { state: 'pending', key: this.anyOf(keys) },
      { state: 'doomed', owner: null, since: ABANDONED },
    );
  }

  /** Gives how many of the keys were pending. */
  async deletePending(keys: string[]): Promise<number> {
    const where = { state: 'pending' as const, key: this.anyOf(keys) };
    return (await this.table(LooseKeyRow).delete(where)).affected ?? 0;
  }

  async deleteLooseKeys(keys: string[]): Promise<void> {
    await this.table(LooseKeyRow).delete({ key: this.anyOf(keys) });
  }

  async deletePendingAndDoomed(): Promise<void> {
    await this.table(LooseKeyRow).delete({ state: In(['pending', 'doomed']) });
  }

  private async looseKeysWhere(
    where: FindOptionsWhere<LooseKeyRow>,
    take?: number,
  ): Promise<string[]> {
    const rows = await this.table(LooseKeyRow).find({ select: { key: true }, where, take });
    return rows.map(({ key }) => key);
  }
}
