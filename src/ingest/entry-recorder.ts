import { posix } from 'node:path';
import { Injectable } from '@nestjs/common';
import { isNeverTaken } from '../files/exposure.js';
import type { Transaction } from '../platform/database/database.js';
import { indexKey } from '../platform/database/keys.js';
import { Roots } from '../platform/storage/roots.js';
import { countWarning } from './count-warning.js';
import { EntriesRepository } from './entries.repository.js';
import { expectedBytes } from './entry-bounds.js';
import { EntryPathsRepository } from './entry-paths.repository.js';
import { originalNamesOf } from './extras/copy-names.js';
import { IngestScheduler, needsFolderListing } from './ingest-scheduler.js';
import { BATCH_ENTRIES, type EntryRow, type IngestRow } from './ingest.entity.js';
import type { ManifestEntry } from './manifest.js';
import { PrivateEntries } from './private-entries.js';
import { privateRolesOf } from './private-roles.js';
import { Locator } from './transfer/locator.js';
import { oldPathOf } from './transfer/source-keys.js';

export const ENTRIES_PER_COMMIT = 2 * BATCH_ENTRIES;

/** Records what was read from a manifest or a folder as entries and batches. */
@Injectable()
export class EntryRecorder {
  constructor(
    private readonly entries: EntriesRepository,
    private readonly paths: EntryPathsRepository,
    private readonly scheduler: IngestScheduler,
    private readonly privateEntries: PrivateEntries,
    private readonly roots: Roots,
  ) {}

  /** It also updates the ingest's progress, which the caller saves. */
  async add(tx: Transaction, ingest: IngestRow, given: ManifestEntry[]): Promise<void> {
    const { seq, options, report, progress } = ingest;
    const locator = new Locator(options, report.dialect, this.roots);
    const entries = given.map((declared) => ({
      declared,
      identity: indexKey(locator.identityOf(declared)),
    }));
    const seen = await this.entries.in(tx).knownIdentities(
      seq,
      entries.map(({ identity }) => identity),
    );

    const rows: EntryRow[] = [];
    const pathsOfCopies: string[] = [];
    for (const { declared, identity } of entries) {
      const isRepeat = seen.has(identity);
      if (isRepeat && (declared.origin || progress.paging?.isRereading)) continue;
      const path = declared.origin && oldPathOf(declared);
      if (path !== undefined && isNeverTaken(path)) {
        countWarning(progress.warnings, 'scripts_left_out', declared.line);
        continue;
      }
      seen.add(identity);
      const mayBeCopy =
        declared.exported?.renditionOf !== undefined ||
        (path !== undefined && originalNamesOf(posix.basename(path)).length > 0);
      if (mayBeCopy) progress.hasCopies = true;
      if (mayBeCopy && declared.origin === 'linked')
        pathsOfCopies.push(...locator.pathsOf(declared));
      rows.push({
        ingest: seq,
        ordinal: progress.counts.total + rows.length + 1,
        declared,
        declaredSize: expectedBytes(declared),
        identity: isRepeat || mayBeCopy ? null : identity,
        status: 'pending',
        fileId: null,
        error: null,
        warnings: null,
        aliases: null,
        statusBefore: null,
      });
      progress.bytes.total += expectedBytes(declared);
      if (declared.size === undefined)
        progress.undeclaredSizes = (progress.undeclaredSizes ?? 0) + 1;
    }
    await this.entries.in(tx).insert(rows);
    await this.privateEntries.record(tx, ingest, rows, locator);
    await this.scheduler.addBatches(tx, seq, rows);
    // These are transferred after the folder is listed, too late to say then what they stand for.
    if (needsFolderListing(ingest)) await this.paths.in(tx).save(seq, pathsOfCopies);
    if (options.privateRoles) {
      const roles = rows.flatMap(({ declared }) => privateRolesOf(declared, options));
      progress.rolesFound = [...new Set([...(progress.rolesFound ?? []), ...roles])];
    }
    progress.counts.total += rows.length;
    progress.counts.pending += rows.length;
  }
}
