import type { FileRow, TombstoneRow } from '../../files/file.entity.js';
import type { FilesRepository } from '../../files/files.repository.js';

export interface Wanted {
  /** The declared id, which alone decides when there is one. */
  id?: string;
  key: string;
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
      known.files.add(await files.withAnyOf(field, values));
      known.tombstones.add(await files.tombstonesWithAnyOf(field, values));
    };
    await lookUp(
      'sourceKey',
      wanted.flatMap(({ id, key }) => (id === undefined ? key : [])),
    );
    await lookUp(
      'id',
      wanted.flatMap(({ id }) => id ?? []),
    );
    return known;
  }

  /** `parentId` is given for a rendition, and is empty while its file does not exist yet. */
  find({ id, key }: Wanted, parentId: string | null = null): Known {
    if (id !== undefined) {
      return {
        file: this.files.byId.get(id) ?? null,
        tombstone: this.tombstones.byId.get(id) ?? null,
      };
    }
    return {
      file: this.files.withKey(key).find(({ renditionOf }) => renditionOf === parentId) ?? null,
      tombstone: this.tombstones.withKey(key)[0] ?? null,
    };
  }
}
