import { aliasKey, describeAlias } from '../../files/aliases/alias.js';
import type { Aliases, WantedAlias } from '../../files/aliases/aliases.js';
import type { FileRow } from '../../files/file.entity.js';
import type { Transaction } from '../../platform/database/database.js';
import { isProblem } from '../../platform/errors/problem.js';
import type { IngestOptions } from '../ingest-options.js';
import type { PlannedAliasesRepository } from '../planned-aliases.repository.js';
import { adviceOnCollision, aliasesOf } from './entry-aliases.js';
import type { Outcome } from './outcome.js';
import { withPlannedClashes, type Claim } from './planned-aliases.js';
import type { SourceInfo, Task } from './task.js';

const ALIASES_RECORDED = 5;

export interface AliasTools {
  tx: Transaction;
  aliases: Aliases;
  /** Within `tx`. */
  planned: PlannedAliasesRepository;
}

/** The old addresses of one commit's entries. What becomes of each is noted in its entry's outcome. */
export class WantedAliases {
  private readonly wanted: (WantedAlias & Claim & { outcome: Outcome; isOwn: boolean })[] = [];

  constructor(private readonly options: IngestOptions) {}

  add(
    outcome: Outcome,
    task: Task,
    sourceInfo: SourceInfo | null,
    file: FileRow,
    relative?: WantedAlias['relative'],
  ): void {
    const { entry, location, isRendition, otherAddresses } = task;
    const [foundPath, name] = [sourceInfo?.place?.path, sourceInfo?.name ?? file.name];
    const inputs = { entry, location, isRendition, foundPath, name, otherAddresses };
    for (const alias of aliasesOf(inputs, this.options, outcome.warnings)) {
      if (file.removedAliases?.includes(aliasKey(alias))) continue;
      const { id: fileId, name: fileName } = file;
      const claimant = { id: entry.id, sourceKey: (sourceInfo ?? location).key, name: fileName };
      const isOwn = !isRendition;
      this.wanted.push({ alias, fileId, fileName, relative, claimant, outcome, isOwn });
    }
  }

  async write({ tx, aliases, planned }: AliasTools, seq: number): Promise<void> {
    const { dryRun } = this.options;
    let results = await aliases.add(tx, this.wanted, dryRun);
    if (dryRun) results = await withPlannedClashes(planned, seq, this.wanted, results);
    this.wanted.forEach(({ alias, outcome, isOwn }, index) => {
      const result = results[index];
      if (isProblem(result)) {
        const { code, detail } = result;
        const advice = code === 'alias_taken' && adviceOnCollision(this.options);
        outcome.warnings.push({ code, detail: advice ? `${detail} ${advice}` : detail });
        return;
      }
      if (result === 'added' && outcome.status === 'unchanged') outcome.status = 'updated';
      const address = describeAlias(alias);
      const hasRoom = outcome.aliases.length < ALIASES_RECORDED;
      if (isOwn && hasRoom && !outcome.aliases.includes(address)) outcome.aliases.push(address);
    });
  }
}
