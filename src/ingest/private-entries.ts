import { Injectable } from '@nestjs/common';
import type { Transaction } from '../platform/database/database.js';
import { indexKey } from '../platform/database/keys.js';
import { isProblem } from '../platform/errors/problem.js';
import { StructureRepository } from './collecting/structure.repository.js';
import type { IngestOptions } from './ingest-options.js';
import type { EntryRow, IngestRow, RecordedEntry } from './ingest.entity.js';
import { privateRolesOf } from './private-roles.js';
import type { Locator } from './transfer/locator.js';
import { rootKey } from './transfer/source-keys.js';

/** A manifest may list one file twice, and make it private only the second time. */
@Injectable()
export class PrivateEntries {
  constructor(private readonly structure: StructureRepository) {}

  /** The caller saves the ingest. */
  async record(
    tx: Transaction,
    ingest: IngestRow,
    rows: EntryRow[],
    locator: Locator,
  ): Promise<void> {
    const keys = rows
      .filter(({ declared }) => !declared.origin && isPrivate(declared, ingest.options))
      .flatMap(({ declared }) => keysOf(declared, locator));
    if (keys.length > 0) ingest.progress.hasPrivateEntries = true;
    await this.structure.in(tx).savePrivateKeys(ingest.seq, keys);
  }

  /** Marks each entry whose file another entry makes private, so that it is never public. */
  async mark(
    { seq, options, progress }: IngestRow,
    rows: EntryRow[],
    locator: Locator,
  ): Promise<void> {
    if (!progress.hasPrivateEntries) return;
    const open = rows
      .filter(({ declared }) => !declared.origin && !isPrivate(declared, options))
      .map(({ declared }) => ({ declared, keys: keysOf(declared, locator) }));
    const found = await this.structure.privateKeysAmong(
      seq,
      open.flatMap(({ keys }) => keys),
    );
    for (const { declared, keys } of open) {
      if (keys.some((key) => found.has(key))) declared.private = true;
    }
  }
}

const isPrivate = (entry: RecordedEntry, options: IngestOptions): boolean =>
  Boolean(entry.private) || privateRolesOf(entry, options).length > 0;

/** All that an entry may turn out to mean. A path is also found in another letter case. */
function keysOf(entry: RecordedEntry, locator: Locator): string[] {
  if (entry.id !== undefined) return [indexKey(`=${entry.id}`)];
  return [entry.source, ...(entry.otherSources ?? [])].flatMap((source) => {
    try {
      const { key, lookFor } = locator.locate({ ...entry, source });
      if (lookFor === null) return key;
      const places = locator.finder.placesOf(lookFor);
      return places.map(({ root, path }) => rootKey({ root, path: path.toLowerCase() }));
    } catch (error) {
      if (isProblem(error)) return [];
      throw error;
    }
  });
}
