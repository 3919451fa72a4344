import { Injectable } from '@nestjs/common';
import { invalidRequest } from '../platform/api/fields.js';
import { Database, type Transaction } from '../platform/database/database.js';
import { randomId } from '../platform/database/keys.js';
import { Problem } from '../platform/errors/problem.js';
import { GALLERY, newCollectionRow, newVersion } from './collection-rows.js';
import type { CollectionPatch, NewGallery } from './collection-schemas.js';
import type { Collection, EditableField } from './collection.entity.js';
import { CollectionsRepository } from './collections.repository.js';
import { Contents } from './contents.js';
import { ContentsRepository } from './contents.repository.js';
import { Galleries } from './galleries.js';

/** What users do to collections. Ingests write them through `Drafts`. */
@Injectable()
export class CollectionsService {
  constructor(
    private readonly database: Database,
    private readonly collections: CollectionsRepository,
    private readonly rows: ContentsRepository,
    private readonly contents: Contents,
    private readonly galleries: Galleries,
  ) {}

  /** Fails with `not_found`. */
  get(id: string): Promise<Collection> {
    return requireCollection(this.collections, id);
  }

  createGallery({
    fileIds,
    title,
    description = null,
    metadata = [],
  }: NewGallery): Promise<Collection> {
    return this.database.write(async (tx) => {
      const row = newCollectionRow({ kind: GALLERY, title, description, metadata });
      const gallery = { ...row, version: newVersion() };
      await this.galleries.setFiles(tx, gallery, fileIds);
      await this.collections.in(tx).save(gallery);
      return gallery;
    });
  }

  update(id: string, patch: CollectionPatch): Promise<Collection> {
    return this.change(id, async (tx, collection) => {
      const edited = new Set<EditableField>(collection.edited);
      for (const field of ['title', 'description', 'metadata'] as const) {
        if (patch[field] === undefined) continue;
        Object.assign(collection, { [field]: patch[field] });
        edited.add(field);
      }
      await this.changeFiles(tx, collection, patch);
      if (await this.reorder(tx, collection, patch)) {
        edited.add('order');
        collection.revision += 1;
      }
      collection.edited = [...edited];
    });
  }

  /** Ends every link made so far to the collection. */
  async revokeLinks(id: string): Promise<void> {
    await this.change(id, (_, collection) => {
      collection.linkSalt = randomId();
    });
  }

  /** Its files stay. */
  remove(id: string): Promise<void> {
    return this.database.write(async (tx) => {
      const collection = await requireCollection(this.collections.in(tx), id);
      await this.collections.in(tx).delete(collection);
      await this.contents.discard(tx, collection.version);
    });
  }

  private change(
    id: string,
    work: (tx: Transaction, collection: Collection) => Promise<void> | void,
  ): Promise<Collection> {
    return this.database.write(async (tx) => {
      const collection = await requireCollection(this.collections.in(tx), id);
      await work(tx, collection);
      await this.collections.in(tx).save(collection);
      return collection;
    });
  }

  private async changeFiles(
    tx: Transaction,
    collection: Collection,
    { fileIds, addFileIds, removeFileIds }: CollectionPatch,
  ): Promise<void> {
    if (!fileIds && !addFileIds && !removeFileIds) return;
    if (collection.kind !== GALLERY) {
      const detail =
        "This collection's files come from its manifest. Change that and run it again, or make a gallery. To reorder it, give order or move.";
      throw new Problem('conflict', detail);
    }
    const removed = new Set(removeFileIds);
    const present = fileIds ?? (await this.galleries.fileIds(tx, collection));
    const kept = present.filter((fileId) => !removed.has(fileId));
    await this.galleries.setFiles(tx, collection, [...kept, ...(addFileIds ?? [])]);
    collection.revision += 1;
  }

  /** Gives whether any part moved. */
  private async reorder(
    tx: Transaction,
    { version, partCount }: Collection,
    patch: CollectionPatch,
  ): Promise<boolean> {
    const orders = newSequence(patch, partCount);
    if (orders.length === 0) return false;
    const first = orders.reduce((least, order) => Math.min(least, order));
    const parts = await this.rows.in(tx).positions(version, first - 1, orders.length);
    const moved = parts.flatMap(({ number, position }, at) => {
      const taker = parts[(orders[at] ?? 0) - first];
      return taker && taker.number !== number ? { number: taker.number, position } : [];
    });
    await this.rows.in(tx).savePositions(version, moved);
    return moved.length > 0;
  }
}

/** The present orders of a run of parts, in the sequence that they are to have. */
function newSequence({ order, move }: CollectionPatch, partCount: number): number[] {
  if (order) {
    const isWhole = order.length === partCount && new Set(order).size === partCount;
    if (isWhole && order.every((one) => one <= partCount)) return order;
    const message = `expected each number from 1 to ${partCount} once`;
    throw invalidRequest([{ path: ['order'], message }]);
  }
  if (!move) return [];
  const { from, to } = move;
  if (Math.max(from, to) > partCount) {
    throw invalidRequest([{ path: ['move'], message: `expected numbers from 1 to ${partCount}` }]);
  }
  const start = from < to ? from + 1 : to;
  const passed = Array.from({ length: Math.abs(to - from) }, (_, index) => start + index);
  return from < to ? [...passed, from] : [from, ...passed];
}

async function requireCollection(
  collections: CollectionsRepository,
  id: string,
): Promise<Collection> {
  const collection = await collections.byId(id);
  if (collection) return collection;
  throw new Problem('not_found', `No collection has the id "${id.slice(0, 140)}".`);
}
