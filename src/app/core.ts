import { mkdirSync } from 'node:fs';
import { Module, type DynamicModule } from '@nestjs/common';
import { LinkSigner } from '../platform/auth/link-signer.js';
import { Tokens } from '../platform/auth/tokens.js';
import { PublicUrl } from '../platform/config/public-url.js';
import { inboxOf, Settings, StartupError } from '../platform/config/settings.js';
import { Database } from '../platform/database/database.js';
import { openDatabase } from '../platform/database/open-database.js';
import { StorePairing } from '../files/blobs/store-pairing.js';
import type { Dispatcher } from '../platform/jobs/dispatcher.js';
import { Jobs } from '../platform/jobs/jobs.js';
import { ThisNode } from '../platform/cluster/this-node.js';
import { Log } from '../platform/logging/log.js';
import { errorMessage } from '../platform/errors/problem.js';
import { BlobStore } from '../platform/storage/blob-store.js';
import { openStore } from '../platform/storage/open-store.js';
import { Roots } from '../platform/storage/roots.js';
import { admitNode } from './admit-node.js';

/** Takes a step to undo when the service stops or fails to start. The last one runs first. */
export type OnStop = (undo: () => Promise<void> | void) => void;

@Module({})
class CoreModule {}

/** Opens what every feature depends on, in order, and offers it to all modules. */
export async function openCore(
  settings: Settings,
  log: Log,
  onStop: OnStop,
): Promise<DynamicModule> {
  makeDirectories(settings);
  const database = await openDatabase(settings);
  onStop(() => database.close());
  const store = await openStore(settings);
  onStop(() => store.close());
  const pairing = new StorePairing(database, store, log);

  const tokens = Tokens.load(settings);
  const node = await admitNode({ settings, token: tokens.admin, database, store, pairing, log });
  onStop(() => node.leave());
  const dispatcher = await dispatcherFor(settings, database, log);
  const jobs = new Jobs(log, settings.role !== 'serve', dispatcher);

  const providers = [
    { provide: Settings, useValue: settings },
    { provide: PublicUrl, useValue: new PublicUrl(settings) },
    { provide: Log, useValue: log },
    { provide: Database, useValue: database },
    { provide: BlobStore, useValue: store },
    { provide: StorePairing, useValue: pairing },
    { provide: Roots, useValue: new Roots(settings.roots) },
    { provide: Tokens, useValue: tokens },
    { provide: ThisNode, useValue: node },
    { provide: Jobs, useValue: jobs },
    LinkSigner,
  ];
  return { module: CoreModule, global: true, providers, exports: providers };
}

/** Other roots are never created: a missing one is a mount that is away. */
function makeDirectories(settings: Settings): void {
  const inbox = inboxOf(settings);
  try {
    mkdirSync([...settings.roots.values()].includes(inbox) ? inbox : settings.dataDir, {
      recursive: true,
    });
  } catch (error) {
    throw new StartupError(`STOWAGE_DATA_DIR cannot be created: ${errorMessage(error)}`);
  }
}

async function dispatcherFor(
  { databaseUrl }: Settings,
  database: Database,
  log: Log,
): Promise<Dispatcher | undefined> {
  if (!databaseUrl) return undefined;
  const { PgBossDispatcher } = await import('../platform/jobs/pg-boss-dispatcher.js');
  return new PgBossDispatcher(databaseUrl, database, log);
}
