import { Injectable } from '@nestjs/common';
import { IsNull, MoreThan, Not } from 'typeorm';
import { insertMany } from '../../platform/database/prepared.js';
import { MAX_INTEGER } from '../../platform/database/repository.js';
import { IngestRowsRepository } from '../ingest-rows.repository.js';
import {
  DroppedFileRow,
  IngestCollectionRow,
  IngestMemberRow,
  IngestPartRow,
  PrivateSourceRow,
} from './structure.entity.js';

/** The primary key of each table, after `ingest`. */
const KEYS = {
  ingest_parts: 'collection, map, sort_key',
  ingest_members: 'collection, key',
  ingest_collections: 'number',
  dropped_files: 'number',
  private_sources: 'key',
};

/** Saving overwrites, so a manifest can be read again after a restart. */
@Injectable()
export class StructureRepository extends IngestRowsRepository {
  saveCollections(rows: IngestCollectionRow[]): Promise<void> {
    return insertMany(this.manager, IngestCollectionRow, rows, { overwrite: true });
  }

  saveParts(rows: IngestPartRow[]): Promise<void> {
    return insertMany(this.manager, IngestPartRow, rows, { overwrite: true });
  }

  saveMembers(rows: IngestMemberRow[]): Promise<void> {
    return insertMany(this.manager, IngestMemberRow, rows, { overwrite: true });
  }

  saveDropped(rows: DroppedFileRow[]): Promise<void> {
    return insertMany(this.manager, DroppedFileRow, rows);
  }

  savePrivateKeys(ingest: number, keys: string[]): Promise<void> {
    const rows = [...new Set(keys)].map((key) => ({ ingest, key }));
    return insertMany(this.manager, PrivateSourceRow, rows, { overwrite: true });
  }

  async privateKeysAmong(ingest: number, keys: string[]): Promise<Set<string>> {
    const rows = await this.table(PrivateSourceRow).findBy({
      ingest: this.of(ingest),
      key: this.anyOf(keys),
    });
    return new Set(rows.map(({ key }) => key));
  }

  droppedAfter(ingest: number, number: number, limit: number): Promise<DroppedFileRow[]> {
    const where = { ingest, number: MoreThan(Math.min(number, MAX_INTEGER)) };
    return this.table(DroppedFileRow).find({ where, order: { number: 'ASC' }, take: limit });
  }

  async collectionAfter(ingest: number, number: number): Promise<IngestCollectionRow | null> {
    const where = { ingest, number: MoreThan(number) };
    return this.table(IngestCollectionRow).findOne({ where, order: { number: 'ASC' } });
  }

  /** Those that became collections, in order. */
  publishedAfter(ingest: number, number: number, limit: number): Promise<IngestCollectionRow[]> {
    return this.table(IngestCollectionRow).find({
      select: { ingest: true, number: true, collectionId: true },
      where: {
        ingest,
        number: MoreThan(Math.min(number, MAX_INTEGER)),
        collectionId: Not(IsNull()),
      },
      order: { number: 'ASC' },
      take: limit,
    });
  }

  async setCollectionId(
    ingest: number,
    number: number,
    collectionId: string | null,
  ): Promise<void> {
    await this.table(IngestCollectionRow).update({ ingest, number }, { collectionId });
  }

  partsAfter(last: Omit<IngestPartRow, 'declared'>, limit: number): Promise<IngestPartRow[]> {
    const where = { ...last, sortKey: MoreThan(last.sortKey) };
    return this.findPlain(IngestPartRow, { where, order: 'sortKey', take: limit });
  }

  members(ingest: number, collection: number, keys: string[]): Promise<IngestMemberRow[]> {
    const where = { ingest: this.of(ingest), collection, key: this.anyOf(keys) };
    return this.findPlain(IngestMemberRow, { where });
  }

  /** Deletes up to `count` rows, and gives whether there were any. */
  async deleteSome(ingest: number, count: number): Promise<boolean> {
    for (const [table, key] of Object.entries(KEYS)) {
      if (!(await this.manager.getRepository(table).existsBy({ ingest }))) continue;
      // Both values are whole numbers, so they can stand in the statement.
      const some = `SELECT ingest, ${key} FROM ${table} WHERE ingest = ${ingest} LIMIT ${count}`;
      await this.manager.query(`DELETE FROM ${table} WHERE (ingest, ${key}) IN (${some})`);
      return true;
    }
    return false;
  }
}
