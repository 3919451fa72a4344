import { Injectable } from '@nestjs/common';
import { Repository } from '../platform/database/repository.js';
import type { Whereabouts } from './file-schemas.js';

/** A logo may be in every item of an archive. */
export const MAX_COLLECTIONS_SHOWN = 100;

export interface Membership {
  fileId: string;
  /** The collection's. */
  id: string;
  title: string;
  version: number;
  /** The file's, in that collection. */
  path: string;
}

/** Which collections a file is in. It only reads, and `src/collections` owns the tables. */
@Injectable()
export class MembershipsRepository extends Repository {
  /** Each file's oldest collections come first. */
  ofFiles(fileIds: string[]): Promise<Membership[]> {
    if (fileIds.length === 0) return Promise.resolve([]);
    return this.manager.sql`
      SELECT file_id AS "fileId", id, title, version, path FROM (
        SELECT file_id, id, title, member.version, path,
               ROW_NUMBER() OVER (PARTITION BY file_id ORDER BY seq) AS place
        FROM collection_files AS member JOIN collections ON collections.version = member.version
        WHERE file_id IN (${() => fileIds})
      ) AS found WHERE place <= ${MAX_COLLECTIONS_SHOWN} ORDER BY place`;
  }

  /** The same, as the API shows it. Every file has a list. */
  async byFile(fileIds: string[]): Promise<Map<string, Whereabouts['collections']>> {
    const lists = new Map(fileIds.map((id): [string, Whereabouts['collections']] => [id, []]));
    for (const { fileId, id, title, path } of await this.ofFiles([...lists.keys()])) {
      lists.get(fileId)?.push({ id, title, path });
    }
    return lists;
  }

  async versionOf(collectionId: string): Promise<number | null> {
    const [row] = await this.manager.sql<{ version: number | null }[]>`
      SELECT version FROM collections WHERE id = ${collectionId}`;
    return row?.version ?? null;
  }

  async fileIdAt(version: number, pathKey: string): Promise<string | null> {
    const [row] = await this.manager.sql<{ id: string }[]>`
      SELECT file_id AS id FROM collection_files WHERE version = ${version} AND path_key = ${pathKey}`;
    return row?.id ?? null;
  }
}
