import { Injectable } from '@nestjs/common';
import type { Transaction } from '../platform/database/database.js';
import { naturalKey } from '../platform/text/fold.js';
import { Blobs } from './blobs/blobs.js';
import { changeTime } from './change-time.js';
import { followingFacts } from './facts/facts.js';
import type { FileRow, Visibility } from './file.entity.js';
import { FilesRepository } from './files.repository.js';
import {
  contentOfPicture,
  firstSha256,
  overruledSha256,
  placeOfBytes,
  showsItsPicture,
  withoutContentEdit,
} from './replaced-pictures.js';
import { SearchIndex } from './search/search-index.js';
import { searchedFields } from './search/search-text.js';

export interface FileChange {
  file: FileRow;
  changes: Partial<FileRow>;
}

/** The options of the ingest whose files are being deleted. */
interface UndoneIngest {
  visibility?: Visibility;
}

type DeleteListener = (tx: Transaction, fileIds: string[]) => Promise<void>;

const BYTES = ['sha256', 'blobKey', 'root', 'path', 'stamp'] as const;

/** Adds, changes and deletes files, and keeps the search index, their renditions and blobs in step. */
@Injectable()
export class FileWrites {
  private readonly deleteListeners: DeleteListener[] = [];

  constructor(
    private readonly files: FilesRepository,
    private readonly blobs: Blobs,
    private readonly search: SearchIndex,
  ) {}

  /** Gives each file its place in the order. */
  async insert(tx: Transaction, files: FileRow[]): Promise<void> {
    await this.files.in(tx).append(files);
    this.search.refresh(
      tx,
      files.map(({ id }) => id),
    );
  }

  /** Call it inside `inLaterSecond` if it may change a file's bytes. */
  async updateMany(tx: Transaction, updates: FileChange[]): Promise<FileRow[]> {
    const files = this.files.in(tx);
    const results: FileRow[] = [];
    const leftBlobs: (string | null)[] = [];
    const pictures: [before: FileRow, after: FileRow][] = [];
    for (const { file, changes: asked } of updates) {
      const changes = { ...formerPicture(file, asked), ...asked, ...followingFacts(file, asked) };
      if (changes.name !== undefined) changes.nameKey = naturalKey(changes.name);
      const given = Object.entries<unknown>(changes).filter(([, value]) => value !== undefined);
      const updated: FileRow = Object.assign({}, file, Object.fromEntries(given));
      updated.overruledSha256 = overruledSha256(updated);
      await files.update(file.id, {
        ...changes,
        overruledSha256: updated.overruledSha256,
      });
      if (searchedFields.some((field) => updated[field] !== file[field])) {
        this.search.refresh(tx, [file.id]);
      }
      const { visibility, linkSalt } = updated;
      if (updated.renditionOf && updated.renditionOf !== file.renditionOf) {
        // A rendition has none of its own.
        const { renditionOf } = updated;
        await files.updateRenditionsOf(file.id, { renditionOf, visibility, linkSalt });
      } else if (visibility !== file.visibility || linkSalt !== file.linkSalt) {
        await files.updateRenditionsOf(file.id, { visibility, linkSalt });
      }
      if (updated.blobKey !== file.blobKey) leftBlobs.push(file.blobKey);
      const isElsewhere = BYTES.some((field) => updated[field] !== file[field]);
      if (isElsewhere && !updated.renditionOf) pictures.push([file, updated]);
      if (updated.copyKey !== file.copyKey) leftBlobs.push(file.copyKey);
      results.push(updated);
    }
    if (pictures.length > 0) leftBlobs.push(...(await keepCopiesCurrent(files, pictures, updates)));
    // Only now, since one file may take the blob that another has just left.
    await this.blobs.dropUnused(tx, leftBlobs);
    return results;
  }

  async update(tx: Transaction, file: FileRow, changes: Partial<FileRow>): Promise<FileRow> {
    return (await this.updateMany(tx, [{ file, changes }]))[0] ?? file;
  }

  /** Lets a feature that refers to files let go of them, in the transaction that deletes them. */
  beforeDelete(listener: DeleteListener): void {
    this.deleteListeners.push(listener);
  }

  /** Deletes files with their renditions and aliases. Bytes in a root are never touched. */
  async delete(tx: Transaction, named: FileRow[], undone?: UndoneIngest): Promise<void> {
    const files = this.files.in(tx);
    const renditions = await files.renditionsOf(named.map(({ id }) => id));
    const byId = new Map([...named, ...renditions].map((file) => [file.id, file]));
    const all = [...byId.values()];
    for (const listener of this.deleteListeners) await listener(tx, [...byId.keys()]);
    await files.delete([...byId.keys()]);
    await this.search.remove(
      tx,
      all.map(({ seq }) => seq),
    );
    await files.saveTombstones(
      all.map((file) => {
        const { id, sourceKey, sha256, modifiedAt } = file;
        const formerSha256 = file.renditionOf ? file.overruledSha256 : file.formerSha256;
        // An undo takes back the ingest's choice of visibility, but not a user's.
        const { edited } = byId.get(file.renditionOf ?? id) ?? file;
        const isIngestsChoice = undone?.visibility === 'private' && !edited?.includes('visibility');
        const visibility = isIngestsChoice ? null : file.visibility;
        const facts = { id, sourceKey, sha256, formerSha256, modifiedAt };
        return { ...facts, visibility, undone: undone !== undefined };
      }),
    );
    await this.blobs.dropUnused(
      tx,
      all.flatMap(({ blobKey, copyKey }) => [blobKey, copyKey]),
    );
  }
}

function formerPicture(
  file: FileRow,
  { sha256 = file.sha256 }: Partial<FileRow>,
): Partial<FileRow> {
  if (sha256 === file.sha256) return {};
  return { formerSha256: file.renditionOf ? null : firstSha256(file) };
}

/**
 * Makes the renditions of replaced pictures stand for them, unless they got new bytes of their own,
 * and takes those that already do along with their picture. Gives the blobs that they leave.
 */
async function keepCopiesCurrent(
  files: FilesRepository,
  pictures: [before: FileRow, after: FileRow][],
  updates: FileChange[],
): Promise<(string | null)[]> {
  const renewed = new Set(updates.flatMap(({ file, changes }) => (changes.sha256 ? file.id : [])));
  const byId = new Map(pictures.map((pair) => [pair[0].id, pair]));
  const left: (string | null)[] = [];
  for (const copy of await files.renditionsOf([...byId.keys()])) {
    const [before, after] = byId.get(copy.renditionOf ?? '') ?? [];
    if (!before || !after || renewed.has(copy.id) || copy.sourceKey === null) continue;
    const change = async (changes: Partial<FileRow>): Promise<void> => {
      await files.update(copy.id, { ...changes, ...followingFacts(copy, changes) });
      left.push(copy.blobKey, copy.copyKey);
    };
    if (before.sha256 !== after.sha256) {
      await change({
        ...contentOfPicture(after),
        formerSha256: copy.formerSha256 ?? before.origin?.sha256 ?? before.sha256,
        overruledSha256: overruledSha256({ ...copy, sha256: after.sha256 }),
        edited: withoutContentEdit(copy),
        modifiedAt: changeTime(copy),
      });
    } else if (showsItsPicture(copy) && copy.sha256 === after.sha256) {
      await change(placeOfBytes(after));
    }
  }
  return left;
}
