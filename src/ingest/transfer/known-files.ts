import type { FileRow, TombstoneRow } from '../../files/file.entity.js';
import type { FilesRepository } from '../../files/files.repository.js';

export interface Wanted {
  /** The declared id, which alone decides when there is one. */
  id?: string;
  key: string;
  /** Counts while nothing has `key`. */
  formerKey?: string;
  /** The source is whichever file has its key, no matter whose rendition that is. */
  takesAny?: boolean;
}

/** What is registered, or once was, for an entry. */
export interface Known {
  file: FileRow | null;
  tombstone: TombstoneRow | null;
}

class Rows<Row extends { id: string; sourceKey: string | null }> {
  readonly byId = new Map<string, Row>();
  private readonly byKey = new Map<string | null, Row[]>();

  add(rows: Row[]): void {
    for (const row of rows) {
      this.byId.set(row.id, row);
      const others = this.byKey.get(row.sourceKey);
      if (others) others.push(row);
      else this.byKey.set(row.sourceKey, [row]);
    }
  }

  withKey(key: string | null): Row[] {
    return this.byKey.get(key) ?? [];
  }
}

/** Looks up the files of many entries in a few queries. */
export class KnownFiles {
  private readonly files = new Rows<FileRow>();
  private readonly tombstones = new Rows<TombstoneRow>();

  static async load(files: FilesRepository, wanted: Wanted[]): Promise<KnownFiles> {
    const known = new KnownFiles();
    const lookUp = async (field: 'id' | 'sourceKey', values: string[]): Promise<void> => {
      if (values.length === 0) return;
      const distinct = [...new Set(values)];
      known.files.add(await files.withAnyOf(field, distinct));
      known.tombstones.add(await files.tombstonesWithAnyOf(field, distinct));
    };
    await lookUp(
      'sourceKey',
      wanted.flatMap(({ id, key, formerKey = key }) => (id === undefined ? [key, formerKey] : [])),
    );
    await lookUp(
      'id',
      wanted.flatMap(({ id }) => id ?? []),
    );
    return known;
  }

  /** The first key that a file has, or else that a deleted one had. */
  firstKnownKey(keys: string[]): string | undefined {
    return (
      keys.find((key) => this.files.withKey(key).length > 0) ??
      keys.find((key) => this.tombstones.withKey(key).length > 0)
    );
  }

  /** `parentId` is given for a rendition, and is empty while its file does not exist yet. */
  find(wanted: Wanted, parentId: string | null = null): Known {
    const { id, formerKey, takesAny = false } = wanted;
    if (id !== undefined) {
      return {
        file: this.files.byId.get(id) ?? null,
        tombstone: this.tombstones.byId.get(id) ?? null,
      };
    }
    const key = (formerKey && this.firstKnownKey([wanted.key, formerKey])) ?? wanted.key;
    const files = this.files.withKey(key);
    const file =
      files.find(({ renditionOf }) => renditionOf === parentId) ??
      files.find(({ foundAs }) => takesAny || foundAs !== null);
    const tombstones = this.tombstones.withKey(key);
    const tombstone = tombstones.find(({ visibility }) => visibility === 'private');
    return { file: file ?? null, tombstone: tombstone ?? tombstones[0] ?? null };
  }
}
