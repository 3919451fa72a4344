import { Injectable } from '@nestjs/common';
import type { Transaction } from '../../platform/database/database.js';
import type { IngestRow } from '../ingest.entity.js';
import type { StructureItem } from '../structure.js';
import type { IngestCollectionRow, IngestPartRow } from './structure.entity.js';
import { StructureRepository } from './structure.repository.js';

/** A rough measure of what an item costs to hold and to write. */
export const weightOf = (item: StructureItem): number =>
  item.kind === 'part' ? 1 + item.files.length : 20;

export const WEIGHT_PER_COMMIT = 2000;

/** Records the structure that is read from a manifest, until its files have been registered. */
@Injectable()
export class StructureRecorder {
  constructor(private readonly structure: StructureRepository) {}

  async add(tx: Transaction, ingest: IngestRow, items: StructureItem[]): Promise<void> {
    const { seq, progress, report } = ingest;
    if (!progress.collecting) return;
    const page = progress.paging?.page.number ?? 1;
    const collections: IngestCollectionRow[] = [];
    const parts: IngestPartRow[] = [];
    for (const item of items) {
      if (item.kind === 'part') {
        const { collection, map, label, isContainer, files } = item;
        const sortKey = String(page).padStart(6, '0') + item.sortKey;
        const declared = {
          label,
          isContainer,
          files,
          ...(page > 1 && { mayRepeat: true as const }),
        };
        parts.push({ ingest: seq, collection, map, sortKey, declared });
      } else if (page === 1) {
        // A feed's episodes may all be on its later pages.
        const declared = report.dialect === 'feed' ? { ...item, map: 1 } : item;
        collections.push({ ingest: seq, number: item.number, declared, collectionId: null });
      }
    }
    await this.structure.in(tx).saveParts(parts);
    await this.structure.in(tx).saveCollections(collections);
  }
}
