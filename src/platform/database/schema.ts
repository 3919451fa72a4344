import {
  DefaultNamingStrategy,
  type DataSource,
  type DataSourceOptions,
  type EntityManager,
} from 'typeorm';
import { Files1798070400000 } from '../../../migrations/1798070400000-files.js';
import { Ingests1798070401000 } from '../../../migrations/1798070401000-ingests.js';
import { Audits1798070402000 } from '../../../migrations/1798070402000-audits.js';
import { Console1798070403000 } from '../../../migrations/1798070403000-console.js';
import { Jobs1798070404000 } from '../../../migrations/1798070404000-jobs.js';
import { Captions1798070405000 } from '../../../migrations/1798070405000-captions.js';
import { Moves1798070406000 } from '../../../migrations/1798070406000-moves.js';
import { Feeds1798070407000 } from '../../../migrations/1798070407000-feeds.js';
import { Privacy1798070408000 } from '../../../migrations/1798070408000-privacy.js';
import { FindingNames1798070412000 } from '../../../migrations/1798070412000-finding-names.js';
import { Collections1798070413000 } from '../../../migrations/1798070413000-collections.js';
import { Facts1798070414000 } from '../../../migrations/1798070414000-facts.js';
import { Tokens1798070416000 } from '../../../migrations/1798070416000-tokens.js';
import { Uploads1798070417000 } from '../../../migrations/1798070417000-uploads.js';
import { Search1798070418000 } from '../../../migrations/1798070418000-search.js';
import { EntryOutcomes1798070420000 } from '../../../migrations/1798070420000-entry-outcomes.js';
import { PrivateMembers1798070422000 } from '../../../migrations/1798070422000-private-members.js';
import { Locks1798070424000 } from '../../../migrations/1798070424000-locks.js';
import { ConcurrentCommits1798070425000 } from '../../../migrations/1798070425000-concurrent-commits.js';
import { AuditParts1798070426000 } from '../../../migrations/1798070426000-audit-parts.js';
import { MovingBatches1798070427000 } from '../../../migrations/1798070427000-moving-batches.js';
import { PlannedAliases1798070428000 } from '../../../migrations/1798070428000-planned-aliases.js';
import { StartupError } from '../config/settings.js';

export type EntityClass<Row = object> = new () => Row;

class SnakeCaseColumns extends DefaultNamingStrategy {
  override columnName(property: string): string {
    return property.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  }
}

const migrations = [
  Files1798070400000,
  Ingests1798070401000,
  Audits1798070402000,
  Console1798070403000,
  Jobs1798070404000,
  Captions1798070405000,
  Moves1798070406000,
  Feeds1798070407000,
  Privacy1798070408000,
  FindingNames1798070412000,
  Collections1798070413000,
  Facts1798070414000,
  Tokens1798070416000,
  Uploads1798070417000,
  Search1798070418000,
  EntryOutcomes1798070420000,
  PrivateMembers1798070422000,
  Locks1798070424000,
  ConcurrentCommits1798070425000,
  AuditParts1798070426000,
  MovingBatches1798070427000,
  PlannedAliases1798070428000,
];

export class Schema {
  /** An entity comes after those that it refers to. */
  constructor(readonly entities: EntityClass[]) {}

  /** What every data source shares, on either engine. */
  get options(): Pick<DataSourceOptions, 'entities' | 'migrations' | 'namingStrategy'> {
    return { entities: this.entities, migrations, namingStrategy: new SnakeCaseColumns() };
  }
}

/** Brings the tables up to date, and refuses ones that a later version has changed. */
export async function migrate(dataSource: DataSource): Promise<void> {
  await dataSource.runMigrations({ transaction: 'all' });
  const known = migrations.map(({ name }) => name);
  const unknown = (await appliedMigrations(dataSource.manager)).find(
    (name) => !known.includes(name),
  );
  if (unknown) {
    throw new StartupError(
      `The database was upgraded by a later version of Stowage (${unknown}). Run that version.`,
    );
  }
}

/** Whether exactly this version's migrations have been applied. */
export async function isCurrent({ manager }: { manager: EntityManager }): Promise<boolean> {
  const applied = await appliedMigrations(manager);
  return (
    applied.sort().join() ===
    migrations
      .map(({ name }) => name)
      .sort()
      .join()
  );
}

async function appliedMigrations(manager: EntityManager): Promise<string[]> {
  const rows = await manager.query<{ name: string }[]>('SELECT name FROM migrations');
  return rows.map(({ name }) => name);
}
