import { posix } from 'node:path';
import { Injectable } from '@nestjs/common';
import { FilesRepository } from '../../files/files.repository.js';
import type { Transaction } from '../../platform/database/database.js';
import { indexKey, randomId } from '../../platform/database/keys.js';
import { newCollectionRow } from '../collection-rows.js';
import type { CollectionRow, CollectionSource } from '../collection.entity.js';
import { CollectionsRepository } from '../collections.repository.js';
import { Contents } from '../contents.js';
import { ContentsRepository } from '../contents.repository.js';
import { DraftsRepository } from './drafts.repository.js';
import { likenessOf } from './same-manifest.js';

/** Many manifests without a name can share a source key, so only the newest are compared. */
const NEWEST_COMPARED = 3;
const EMPTY_COMPARED = 50;
const HOLDERS_COMPARED = 5;

/** A version that an ingest has written, and that no collection uses yet. */
export interface Draft extends Pick<
  CollectionRow,
  'kind' | 'title' | 'description' | 'metadata' | 'root' | 'dir'
> {
  version: number;
  source: CollectionSource;
  /** The collection that it became before its ingest was retried. */
  collectionId: string | null;
  /** Some of its files that were registered before, and so may be in its earlier collection. */
  knownFileIds: string[];
  /** Its manifest could not be read in full. */
  isIncomplete: boolean;
}

/** The collection that an earlier run of a draft's manifest made. */
export interface Earlier {
  collection: CollectionRow;
  /** How many of the draft's files it has. */
  shared: number;
}

/** `kept`: the draft is incomplete, and would have taken files or parts from its collection. */
export interface Published {
  id: string;
  outcome: 'published' | 'outdated' | 'kept';
}

const sourceKeyOf = ({ kind, source: { address, place, name } }: Draft): string =>
  indexKey(JSON.stringify(address === null ? [kind, place, name] : [kind, address]));

/** Turns what an ingest has written into a collection, or into its next version. */
@Injectable()
export class Drafts {
  constructor(
    private readonly collections: CollectionsRepository,
    private readonly contents: Contents,
    private readonly rows: ContentsRepository,
    private readonly drafts: DraftsRepository,
    private readonly files: FilesRepository,
  ) {}

  async findEarlier(tx: Transaction, draft: Draft): Promise<Earlier | null> {
    const own = await this.collections.in(tx).byIdEvenIfUndone(draft.collectionId ?? '');
    if (own?.source)
      return { collection: own, shared: await this.countShared(tx, draft, own, own.source) };
    let best: (Earlier & { likeness: number }) | null = null;
    for (const collection of await this.candidates(tx, draft)) {
      const { source } = collection;
      // Each record of one response is a collection of its own.
      if (!source || source.ingestId === draft.source.ingestId) continue;
      const shared = await this.countShared(tx, draft, collection, source);
      const hasMoved = await this.hasMoved(tx, draft, source);
      const likeness = likenessOf(source, draft.source, { shared, hasMoved });
      if (likeness > (best?.likeness ?? 0)) best = { collection, shared, likeness };
    }
    return best;
  }

  /**
   * The draft's version is used or discarded. What was edited through the API stays.
   * `onShrink` is called with the version that is replaced, if it has files that the draft lacks.
   */
  async publish(
    tx: Transaction,
    draft: Draft,
    earlier: Earlier | null,
    onShrink: (version: number) => Promise<void>,
  ): Promise<Published> {
    const { kind, title, description, metadata, root, dir, version, source } = draft;
    const before = earlier?.collection ?? newCollectionRow({ kind, title });
    const { fileCount } = source;
    const partCount = await this.rows.in(tx).countPartsUpTo(version, Infinity);
    const isKept =
      draft.isIncomplete && (fileCount < before.fileCount || partCount < before.partCount);
    // An old ingest that is retried must not bring back its old manifest for nothing.
    const isOutdated =
      before.fileCount > 0 &&
      (before.source?.startedAt ?? 0) > source.startedAt &&
      earlier?.shared === fileCount;
    if (isKept || isOutdated) {
      await this.contents.discard(tx, version);
      return { id: before.id, outcome: isOutdated ? 'outdated' : 'kept' };
    }

    const revision = before.revision + 1;
    const isOwn = before.version === null || before.source?.createdBy === source.ingestId;
    const unlessEdited = <Field extends 'title' | 'description' | 'metadata'>(
      field: Field,
      declared: CollectionRow[Field],
    ): CollectionRow[Field] => (before.edited.includes(field) ? before[field] : declared);
    await this.collections.in(tx).save({
      ...before,
      title: unlessEdited('title', title),
      description: unlessEdited('description', description),
      metadata: unlessEdited('metadata', metadata),
      ...{ root, dir, version, fileCount, partCount, revision },
      sourceKey: sourceKeyOf(draft),
      source: { ...source, createdBy: isOwn ? source.ingestId : undefined },
    });
    // An emptied collection shares nothing, whatever `shared` guesses.
    if (before.version !== null && (before.fileCount === 0 || earlier?.shared !== fileCount)) {
      await this.drafts
        .in(tx)
        .markAdded({ collection: before.seq, revision }, version, before.version);
    }
    if (before.version !== null && before.fileCount > (earlier?.shared ?? 0))
      await onShrink(before.version);
    await this.contents.discard(tx, before.version);
    return { id: before.id, outcome: 'published' };
  }

  /** After an undo, a collection goes if that ingest alone made it, or if no file is left in it. */
  async withdraw(tx: Transaction, id: string, ingestId: string): Promise<void> {
    const collection = await this.collections.in(tx).byId(id);
    if (!collection || (collection.fileCount > 0 && collection.source?.createdBy !== ingestId)) {
      return;
    }
    await this.collections.in(tx).save({
      ...collection,
      ...{ version: null, fileCount: 0, partCount: 0, linkSalt: randomId() },
      edited: collection.edited.filter((field) => field !== 'order'),
    });
    await this.contents.discard(tx, collection.version);
  }

  private async candidates(tx: Transaction, draft: Draft): Promise<CollectionRow[]> {
    const collections = this.collections.in(tx);
    const named = await collections.withSourceKey(sourceKeyOf(draft), EMPTY_COMPARED);
    const holders = await this.drafts.in(tx).versionsHolding(draft.knownFileIds);
    const alike = (await collections.withVersions(holders))
      .filter(({ kind }) => kind === draft.kind)
      .sort((a, b) => holders.indexOf(a.version) - holders.indexOf(b.version));
    const found = [
      ...named.filter(({ fileCount }, at) => at < NEWEST_COMPARED || fileCount === 0),
      ...alike.slice(0, HOLDERS_COMPARED),
    ];
    return [...new Map(found.map((collection) => [collection.id, collection])).values()];
  }

  private async countShared(
    tx: Transaction,
    draft: Draft,
    { version, fileCount }: CollectionRow,
    source: CollectionSource,
  ): Promise<number> {
    if (version !== null && fileCount > 0) {
      const isSmaller = fileCount < draft.source.fileCount;
      const [smaller, larger] = isSmaller ? [version, draft.version] : [draft.version, version];
      return this.drafts.in(tx).countShared(smaller, larger);
    }
    // Its files were deleted, and they come back under their old ids. Only the first is known.
    const back = await this.rows
      .in(tx)
      .filesWithAnyOf(draft.version, 'fileId', [source.firstFileId]);
    return back.length * Math.min(source.fileCount, draft.source.fileCount);
  }

  private async hasMoved(
    tx: Transaction,
    draft: Draft,
    earlier: CollectionSource,
  ): Promise<boolean> {
    if (draft.root === null || earlier.place === draft.source.place) return false;
    const file = await this.files.in(tx).byId(earlier.firstFileId);
    return (
      file?.root === draft.root && file.path === posix.join(draft.dir ?? '', earlier.firstPath)
    );
  }
}
