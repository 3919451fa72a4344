import { Injectable } from '@nestjs/common';
import { newCollectionRow } from '../../collections/collection-rows.js';
import type { CollectionRow } from '../../collections/collection.entity.js';
import { CollectionsRepository } from '../../collections/collections.repository.js';
import { Contents, type NewPart } from '../../collections/contents.js';
import { ContentsRepository } from '../../collections/contents.repository.js';
import { DraftsRepository } from '../../collections/drafts/drafts.repository.js';
import { normalPath } from '../../files/collection-paths.js';
import { FilesRepository } from '../../files/files.repository.js';
import type { Transaction } from '../../platform/database/database.js';
import { indexKey } from '../../platform/database/keys.js';
import type { DraftProgress } from '../collecting/collecting.js';
import type { IngestCollectionRow, RecordedPart } from '../collecting/structure.entity.js';
import { StructureRepository } from '../collecting/structure.repository.js';
import { countWarning } from '../count-warning.js';
import { EntriesRepository } from '../entries.repository.js';
import type { IngestRow } from '../ingest.entity.js';
import { MEMBERS_MAP, PARTS_MAP, type ExportedCollection } from './export-format.js';

const PARTS_AT_ONCE = 250;
export const ALREADY_HERE = 'collection_already_here';

/** A collection's `sourceKey` for as long as its parts are those that an export gave it. */
const exportKey = (revision: number): string => `export ${revision}`;

/** Rebuilds the collections of an export under their own ids. */
@Injectable()
export class ExportedCollections {
  constructor(
    private readonly structure: StructureRepository,
    private readonly entries: EntriesRepository,
    private readonly files: FilesRepository,
    private readonly collections: CollectionsRepository,
    private readonly contents: Contents,
    private readonly rows: ContentsRepository,
    private readonly drafts: DraftsRepository,
  ) {}

  /** Writes the next few files or parts, or else publishes the draft. Gives whether it is done. */
  async step(
    tx: Transaction,
    ingest: IngestRow,
    row: IngestCollectionRow,
    exported: ExportedCollection,
    draft: DraftProgress,
  ): Promise<boolean> {
    const isAtFiles = draft.step === 'files';
    const last = { ingest: ingest.seq, collection: row.number, sortKey: draft.sortKey };
    const recorded = await this.structure
      .in(tx)
      .partsAfter({ ...last, map: isAtFiles ? MEMBERS_MAP : PARTS_MAP }, PARTS_AT_ONCE);
    const parts = recorded.map(({ declared }) => declared);
    if (isAtFiles) await this.addFiles(tx, ingest, draft, parts);
    else await this.addParts(tx, draft, parts);

    draft.sortKey = recorded[PARTS_AT_ONCE - 1]?.sortKey ?? '';
    if (recorded.length === PARTS_AT_ONCE) return false;
    draft.step = 'parts';
    if (!isAtFiles) await this.publish(tx, ingest, row, exported, draft.version);
    return !isAtFiles;
  }

  private async addFiles(
    tx: Transaction,
    { seq }: IngestRow,
    { version }: DraftProgress,
    members: RecordedPart[],
  ): Promise<void> {
    const wanted = members.flatMap(({ files }) => files);
    const ids = wanted.map(({ key }) => key);
    const here = new Set((await this.files.in(tx).namesOf(ids)).map(({ id }) => id));
    // The entry has no file if its id turned out to be another's.
    const identities = new Map(ids.map((id) => [indexKey(`=${id}`), id]));
    const entries = await this.entries.in(tx).withIdentities(seq, [...identities.keys()]);
    for (const { identity, fileId } of entries) {
      if (fileId === null) here.delete(identities.get(identity ?? '') ?? '');
    }
    const files = wanted
      .filter(({ key }) => here.has(key))
      .map(({ key, path = '' }) => ({ fileId: key, path: normalPath(path) || key }));
    await this.contents.addFiles(tx, version, files);
  }

  private async addParts(
    tx: Transaction,
    draft: DraftProgress,
    recorded: RecordedPart[],
  ): Promise<void> {
    const ids = recorded.flatMap(({ files }) => files.map(({ key }) => key));
    const members = await this.rows.in(tx).filesWithAnyOf(draft.version, 'fileId', ids);
    const here = new Set(members.map(({ fileId }) => fileId));
    const parts: NewPart[] = [];
    for (const { label = null, isContainer = false, files: used } of recorded) {
      const files = used
        .filter(({ key }) => here.has(key))
        .map(({ key, role = null }) => ({ fileId: key, role }));
      if (files.length === 0) continue;
      const number = (draft.parts += 1);
      parts.push({ number, position: number, label, isContainer, files });
    }
    await this.contents.addParts(tx, draft.version, parts);
  }

  private async publish(
    tx: Transaction,
    ingest: IngestRow,
    { number, declared }: IngestCollectionRow,
    { id, kind, root, dir, createdAt = Date.now() }: ExportedCollection,
    version: number,
  ): Promise<void> {
    const { title = 'Untitled', description = null, metadata } = declared;
    const fileCount = await this.drafts.in(tx).countFiles(version);
    const before = await this.collections.in(tx).byIdEvenIfUndone(id);
    if (before && mustKeep(before, ingest, fileCount)) {
      await this.contents.discard(tx, version);
      countWarning(ingest.progress.warnings, ALREADY_HERE, 0);
    } else {
      const collection = before ?? newCollectionRow({ id, kind, title, createdAt });
      const revision = collection.revision + 1;
      await this.collections.in(tx).save({
        ...collection,
        ...{ kind, title, description, metadata, root, dir, version, revision, fileCount },
        partCount: await this.rows.in(tx).countPartsUpTo(version, Infinity),
        sourceKey: collection.source ? collection.sourceKey : exportKey(revision),
        edited: [],
      });
      if (collection.version !== null) {
        const now = { collection: collection.seq, revision };
        await this.drafts.in(tx).markAdded(now, version, collection.version);
      }
      await this.contents.discard(tx, collection.version);
    }
    await this.structure.in(tx).setCollectionId(ingest.seq, number, id);
    if (ingest.progress.collecting) ingest.progress.collecting.collectionId ??= id;
  }
}

/** Neither an edit made here is overruled unasked, nor a file dropped because its entry failed. */
function mustKeep(
  { version, edited, sourceKey, revision, fileCount }: CollectionRow,
  { options, report, progress }: IngestRow,
  newFileCount: number,
): boolean {
  if (version === null) return false;
  const isIncomplete = report.error !== null || progress.counts.failed > 0;
  if (isIncomplete && newFileCount < fileCount) return true;
  return !options.replace && (edited.length > 0 || sourceKey !== exportKey(revision));
}
