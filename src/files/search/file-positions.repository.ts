import { Injectable } from '@nestjs/common';
import { IsNull, type SelectQueryBuilder } from 'typeorm';
import { Repository } from '../../platform/database/repository.js';
import { FileRow, type Visibility } from '../file.entity.js';
import { FILE_BYTES } from '../files.repository.js';
import type { FileOrder, Position } from './file-order.js';

export interface FileFilter {
  /** How the media type starts. A closing `;` also matches a type without parameters. */
  typePrefix?: string;
  visibility?: Visibility;
  /** The version of a collection that the file must be in. */
  version?: number;
  /** An ingest that created the file, or found it here. */
  ingestId?: string;
  ids?: string[];
  withRenditions: boolean;
}

/** A part of an order: after one position, and up to and including another. */
export interface Stretch {
  order: FileOrder;
  after?: Position;
  upTo?: Position;
}

export interface Placed {
  seq: number;
  position: Position;
}

/** It is worded as in the index `entries_known_file`, or SQLite would not use that. */
const KNOWN_TO_INGEST = `entries.status IN ('updated', 'unchanged')
  AND entries.ingest = (SELECT ingests.seq FROM ingests WHERE ingests.id = :ingestId)`;

const likeLiteral = (text: string): string => text.replace(/[!%_]/g, '!$&');

/** Where files stand in an order. It only reads, also from the tables of collections and ingests. */
@Injectable()
export class FilePositionsRepository extends Repository {
  /** The first files of a stretch that pass the filter. `among` holds the only `seq` to look at. */
  async first(
    stretch: Stretch,
    filter: FileFilter,
    limit: number,
    among?: number[],
  ): Promise<Placed[]> {
    if (among?.length === 0) return [];
    const query = this.inOrder(stretch, among).limit(limit);
    const { typePrefix, visibility, version, ingestId, withRenditions } = filter;
    if (!withRenditions) query.andWhere({ renditionOf: IsNull() });
    if (visibility) query.andWhere({ visibility });
    if (filter.ids) query.andWhere({ id: this.anyOf(filter.ids) });
    if (typePrefix !== undefined) {
      const type = `${likeLiteral(typePrefix)}%`;
      query.andWhere("file.contentType || ';' LIKE :type ESCAPE '!'", { type });
    }
    if (version !== undefined) {
      const member =
        'SELECT 1 FROM collection_files WHERE version = :version AND file_id = file.id';
      query.andWhere(`EXISTS (${member})`, { version });
    }
    if (ingestId !== undefined) {
      // The limit keeps PostgreSQL from reading all of the ingest's entries first.
      const entry = `SELECT 1 FROM entries WHERE ${KNOWN_TO_INGEST} AND file_id = file.id LIMIT 1`;
      query.andWhere(`(file.ingestId = :ingestId OR (${entry}) = 1)`, { ingestId });
    }
    return placesIn(query, stretch.order);
  }

  /** The position of the `count`th file of a stretch, if it has that many. */
  async nth(stretch: Stretch, count: number): Promise<Position | undefined> {
    const query = this.inOrder(stretch)
      .offset(count - 1)
      .limit(1);
    return (await placesIn(query, stretch.order))[0]?.position;
  }

  /** The `seq` of every file that can pass the filter, if it names a set of at most `most`. */
  async fewThatCanPass(filter: FileFilter, most: number): Promise<number[] | undefined> {
    const { ids, version, ingestId, visibility } = filter;
    const files = (): SelectQueryBuilder<FileRow> =>
      this.table(FileRow)
        .createQueryBuilder('file')
        .select('file.seq', 'seq')
        .limit(most + 1);
    const sets = [
      ids && [files().where({ id: this.anyOf(ids) })],
      version !== undefined && [
        files()
          .innerJoin('collection_files', 'member', 'member.file_id = file.id')
          .where('member.version = :version', { version }),
      ],
      ingestId !== undefined && [
        files().where({ ingestId }),
        files()
          .innerJoin('entries', 'entries', 'entries.file_id = file.id')
          .where(KNOWN_TO_INGEST, { ingestId }),
      ],
      // In words, or the partial index would not be used.
      visibility === 'private' && [files().where("file.visibility = 'private'")],
    ];
    for (const queries of sets) {
      if (!queries) continue;
      const rows = await Promise.all(queries.map((query) => query.getRawMany<{ seq: number }>()));
      if (rows.flat().length <= most) return rows.flat().map(({ seq }) => seq);
    }
    return undefined;
  }

  /** By `seq`, what loading each of these files would take. */
  async bytesOf(seqs: number[]): Promise<Map<number, number>> {
    const rows = await this.table(FileRow)
      .createQueryBuilder('file')
      .select('file.seq', 'seq')
      .addSelect(FILE_BYTES, 'bytes')
      .where({ seq: this.anyOf(seqs) })
      .getRawMany<{ seq: number; bytes: number }>();
    return new Map(rows.map(({ seq, bytes }) => [seq, bytes]));
  }

  private inOrder({ order, after, upTo }: Stretch, among?: number[]): SelectQueryBuilder<FileRow> {
    const query = this.table(FileRow).createQueryBuilder('file').select([]);
    if (among) query.andWhere({ seq: this.anyOf(among) });
    // With a list to look at, the planner must not walk the order's index instead.
    const unindexed = (key: string): string =>
      ['nameKey', 'sha256'].includes(key) ? `file.${key} || ''` : `file.${key} + 0`;
    const columns = order.keys.map((key) => (among ? unindexed(key) : `file.${key}`));
    for (const key of order.keys) query.addSelect(`file.${key}`, key);
    for (const column of columns) query.addOrderBy(column, order.descending ? 'DESC' : 'ASC');
    const [beyond, within] = order.descending ? ['<', '>='] : ['>', '<='];
    const keys = `( ${columns.join(' , ')} )`;
    if (after) query.andWhere(`${keys} ${beyond} (:...after)`, { after });
    if (upTo) query.andWhere(`${keys} ${within} (:...upTo)`, { upTo });
    return query;
  }
}

async function placesIn(query: SelectQueryBuilder<FileRow>, order: FileOrder): Promise<Placed[]> {
  const rows = await query.getRawMany<Pick<FileRow, FileOrder['keys'][number]>>();
  return rows.map((row) => ({ seq: row.seq, position: order.keys.map((key) => row[key]) }));
}
