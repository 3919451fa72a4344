import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import { DraftsRepository } from '../../collections/drafts/drafts.repository.js';
import { FileUrls } from '../../files/file-urls.js';
import { FilesRepository } from '../../files/files.repository.js';
import { pageOf, type Page, type Paging } from '../../platform/api/paging.js';
import type { Transaction } from '../../platform/database/database.js';
import { requireIngest } from '../ingest-records.js';
import type { IngestRow } from '../ingest.entity.js';
import { IngestsRepository } from '../ingests.repository.js';
import type { Tally } from '../manifest.js';
import { StructureRepository } from './structure.repository.js';

const KIND = 'no_longer_listed';
const FILES_AT_ONCE = 1000;
const EXAMPLES = 10;
const EXAMPLE_CHARACTERS = 300;

export const droppedFileSchema = z.object({
  fileId: z.string(),
  path: z.string().describe('as it was in the collection'),
  url: z.string().nullable().describe('null once the file is deleted'),
});
export type DroppedFileView = z.infer<typeof droppedFileSchema>;

/** The files that an earlier run of a manifest listed, and that this one does not. */
@Injectable()
export class DroppedFiles {
  constructor(
    private readonly ingests: IngestsRepository,
    private readonly structure: StructureRepository,
    private readonly drafts: DraftsRepository,
    private readonly files: FilesRepository,
    private readonly urls: FileUrls,
  ) {}

  /** Compares two versions of a collection. The caller saves the ingest. */
  async record(tx: Transaction, ingest: IngestRow, before: number, now: number): Promise<void> {
    const { warnings } = ingest.progress;
    const tally: Tally = warnings.find(({ kind }) => kind === KIND) ?? {
      kind: KIND,
      count: 0,
      firstLine: 0,
    };
    for (let after: string | undefined = ''; after !== undefined;) {
      const left = await this.drafts.in(tx).filesOnlyIn(before, now, after, FILES_AT_ONCE);
      const gone = await this.withoutCopies(tx, left);
      await this.structure.in(tx).saveDropped(
        gone.map(({ fileId, path }) => ({
          ingest: ingest.seq,
          number: ++tally.count,
          fileId,
          path,
        })),
      );
      const paths = gone.map(({ path }) => path.slice(-EXAMPLE_CHARACTERS));
      tally.examples = [...(tally.examples ?? []), ...paths].slice(0, EXAMPLES);
      after = left[FILES_AT_ONCE - 1]?.pathKey;
    }
    if (tally.count > 0 && !warnings.includes(tally)) warnings.push(tally);
  }

  async list(id: string, { limit, cursor = 0 }: Paging): Promise<Page<DroppedFileView>> {
    const { seq } = await requireIngest(this.ingests, id);
    const rows = await this.structure.droppedAfter(seq, cursor, limit + 1);
    const { items, nextCursor } = pageOf(rows, limit, ({ number }) => number);
    const files = await this.files.placesOf(
      'id',
      items.map(({ fileId }) => fileId),
    );
    const urls = new Map(files.map((file) => [file.id, this.urls.url(file)]));
    return {
      items: items.map(({ fileId, path }) => ({ fileId, path, url: urls.get(fileId) ?? null })),
      nextCursor,
    };
  }

  /** A copy that stood in for a lost picture leaves when that turns up, and is still listed. */
  private async withoutCopies<Row extends { fileId: string }>(
    tx: Transaction,
    rows: Row[],
  ): Promise<Row[]> {
    const files = await this.files.in(tx).placesOf(
      'id',
      rows.map(({ fileId }) => fileId),
    );
    const copies = new Set(files.flatMap(({ id, renditionOf }) => (renditionOf ? id : [])));
    return rows.filter(({ fileId }) => !copies.has(fileId));
  }
}
