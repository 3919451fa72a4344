import { Injectable } from '@nestjs/common';
import { indexKey } from '../platform/database/keys.js';
import { insertMany } from '../platform/database/prepared.js';
import { IngestRowsRepository } from './ingest-rows.repository.js';
import { EntryPathRow } from './ingest.entity.js';

/** The paths in a root that entries stand for. `ingest` in a parameter is an ingest's `seq`. */
@Injectable()
export class EntryPathsRepository extends IngestRowsRepository {
  save(ingest: number, paths: string[]): Promise<void> {
    const rows = [...new Set(paths.map(indexKey))].map((path) => ({ ingest, path }));
    return insertMany(this.manager, EntryPathRow, rows, { overwrite: true });
  }

  /** Those of `paths` that no entry of the ingest stands for. */
  async unknown(ingest: number, paths: string[]): Promise<string[]> {
    const rows = await this.table(EntryPathRow).findBy({
      ingest: this.of(ingest),
      path: this.anyOf(paths.map(indexKey)),
    });
    const known = new Set(rows.map(({ path }) => path));
    return [...new Set(paths)].filter((path) => !known.has(indexKey(path)));
  }

  /** Gives whether there were any. */
  async deleteSome(ingest: number, count: number): Promise<boolean> {
    const rows = await this.table(EntryPathRow).find({ where: { ingest }, take: count });
    if (rows.length === 0) return false;
    await this.table(EntryPathRow).delete({
      ingest: this.of(ingest),
      path: this.anyOf(rows.map(({ path }) => path)),
    });
    return true;
  }
}
