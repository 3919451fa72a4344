import { Injectable } from '@nestjs/common';
import { Contents, type NewPart } from '../../collections/contents.js';
import { ContentsRepository } from '../../collections/contents.repository.js';
import { DraftsRepository } from '../../collections/drafts/drafts.repository.js';
import type { Transaction } from '../../platform/database/database.js';
import { indexKey } from '../../platform/database/keys.js';
import type { DraftProgress } from './collecting.js';
import { FOLDER_MAP, type IngestPartRow } from './structure.entity.js';
import { StructureRepository } from './structure.repository.js';

const PARTS_AT_ONCE = 500;

type Place = Pick<IngestPartRow, 'ingest' | 'collection' | 'map'>;
type UsedFile = NewPart['files'][number];

/** The second step of a draft: joins the recorded parts to its files. */
@Injectable()
export class DraftParts {
  constructor(
    private readonly structure: StructureRepository,
    private readonly contents: Contents,
    private readonly rows: ContentsRepository,
    private readonly drafts: DraftsRepository,
  ) {}

  /** Gives whether more may be left. A part none of whose files is registered is left out. */
  async addSome(
    tx: Transaction,
    ingest: number,
    collection: number,
    draft: DraftProgress,
  ): Promise<boolean> {
    const { version, sortKey } = draft;
    const place = { ingest, collection, map: draft.map ?? FOLDER_MAP };
    const recorded = await this.structure.in(tx).partsAfter({ ...place, sortKey }, PARTS_AT_ONCE);
    if (recorded.length === 0) return false;
    draft.sortKey = recorded.at(-1)?.sortKey ?? sortKey;
    const keys = recorded.flatMap(({ declared }) => declared.files.map(({ key }) => key));
    const byKey = await this.filesByKey(tx, place, version, keys);
    const joined = recorded.map(({ declared }) => {
      const files = new Map<string, UsedFile>();
      for (const { key, role } of declared.files) {
        const file = byKey.get(indexKey(key));
        if (!file || files.has(file.fileId)) continue;
        files.set(file.fileId, { fileId: file.fileId, role: role ?? file.role });
      }
      return { ...declared, files: [...files.values()] };
    });

    const doubtful = joined.flatMap(
      ({ mayRepeat, files }) => (mayRepeat && files[0]?.fileId) ?? [],
    );
    const earlier = await this.drafts.in(tx).positionsOfFiles(version, doubtful);
    const used = new Set(earlier.map(({ fileId }) => fileId));
    const parts: NewPart[] = [];
    for (const { label = null, isContainer = false, mayRepeat, files } of joined) {
      const [first] = files;
      const isRepeat = mayRepeat && first?.role === 'enclosure' && used.has(first.fileId);
      if (!first || isRepeat) continue;
      used.add(first.fileId);
      const number = (draft.parts += 1);
      parts.push({ number, position: number, label, isContainer, files });
    }
    await this.contents.addParts(tx, version, parts);
    return recorded.length === PARTS_AT_ONCE;
  }

  /** Only files that are still in the draft: one may have been deleted since it was added. */
  private async filesByKey(
    tx: Transaction,
    { ingest, collection, map }: Place,
    version: number,
    keys: string[],
  ): Promise<Map<string, UsedFile>> {
    const members =
      map === FOLDER_MAP
        ? keys.map((key) => ({ key, fileId: key, role: null }))
        : await this.structure.in(tx).members(ingest, collection, keys.map(indexKey));
    const ids = members.map(({ fileId }) => fileId);
    const found = await this.rows.in(tx).filesWithAnyOf(version, 'fileId', ids);
    const present = new Set(found.map(({ fileId }) => fileId));
    return new Map(
      members.filter(({ fileId }) => present.has(fileId)).map((one) => [one.key, one]),
    );
  }
}
