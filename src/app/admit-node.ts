import { setTimeout as sleep } from 'node:timers/promises';
import { inboxOf, StartupError, type Settings } from '../platform/config/settings.js';
import type { Database } from '../platform/database/database.js';
import { NodeRow } from '../platform/cluster/node.entity.js';
import { randomId } from '../platform/database/keys.js';
import type { StorePairing } from '../files/blobs/store-pairing.js';
import {
  differences,
  settingDigestsOf,
  type SettingDigests,
} from '../platform/cluster/shared-settings.js';
import {
  DEAD_AFTER_MS,
  HEARTBEAT_MS,
  sharedTime,
  ThisNode,
} from '../platform/cluster/this-node.js';
import type { Log } from '../platform/logging/log.js';
import type { BlobStore } from '../platform/storage/blob-store.js';

interface Arrival {
  settings: Settings;
  token: string;
  database: Database;
  store: BlobStore;
  pairing: StorePairing;
  log: Log;
}

/**
 * The first node to start writes a new value under this marker, and the others must find it there.
 * Neither a path nor the store's id would tell a shared disk from a copy on each machine.
 */
const SHARED_MARKER = 'running';
const CLOCK_TOLERANCE_MS = 1000;

/** Checks this process against the store and the running nodes, then adds it to them. */
export function admitNode(arrival: Arrival): Promise<ThisNode> {
  const { settings, database, store, pairing, log } = arrival;
  return database.whileNoOtherNodeStarts(async () => {
    const isShared = database.engine === 'postgres';
    const terms = settingDigestsOf(settings, arrival.token);
    if (isShared) {
      terms.store = (await store.readMarker(SHARED_MARKER)) ?? '';
      await requireAgreement(arrival, terms);
    }
    await pairing.check(settings.adoptStore);
    if (isShared && (await database.read.first(NodeRow)) === null) {
      await store.writeMarker(SHARED_MARKER, (terms.store = randomId()));
    } else if (isShared) {
      await warnOfLocalFaults(arrival);
    }
    const node = new ThisNode(database, log, terms);
    await node.join();
    return node;
  });
}

async function requireAgreement(
  { settings, database, log }: Arrival,
  terms: SettingDigests,
): Promise<void> {
  const binding = (node: NodeRow): string[] =>
    differences(terms, node.settings).filter(
      (name) => name === 'store' || !settings.settingsChange,
    );
  const others = await database.read.select(NodeRow);
  const conflictingNodes = others.filter((node) => binding(node).length > 0);
  const living = await firstLiving(database, conflictingNodes);
  if (living) throw new StartupError(refusal(binding(living)));
  await database.write((tx) =>
    tx.run('DELETE FROM nodes WHERE id IN ?', [idsOf(conflictingNodes)]),
  );

  const names = others.flatMap((node) =>
    conflictingNodes.includes(node) ? [] : differences(terms, node.settings),
  );
  if (names.length > 0) log.warn('nodes disagree on settings', { names: [...new Set(names)] });
}

/** A node that was killed leaves its row, so only a new heartbeat shows that one is running. */
async function firstLiving(database: Database, nodes: NodeRow[]): Promise<NodeRow | null> {
  const now = await sharedTime(database.read);
  const recent = nodes.filter(({ seenAt }) => now - seenAt < DEAD_AFTER_MS);
  const deadline = performance.now() + 2.5 * HEARTBEAT_MS;
  while (recent.length > 0 && performance.now() < deadline) {
    const clause = 'WHERE id IN ? AND seen_at > ?';
    const living = await database.read.first(NodeRow, clause, [idsOf(recent), now]);
    if (living) return living;
    await sleep(200);
  }
  return null;
}

const idsOf = (nodes: NodeRow[]): string[] => nodes.map(({ id }) => id);

function refusal(names: string[]): string {
  const variables = names.filter((name) => name !== 'store');
  const lines = [];
  if (names.includes('store')) {
    lines.push(
      'A running node keeps its files in another store. Give every node the same ' +
        'STOWAGE_S3_BUCKET and STOWAGE_S3_ENDPOINT, or one shared disk as STOWAGE_DATA_DIR/blobs.',
    );
  }
  if (variables.length > 0) {
    lines.push(
      `A running node has another value for ${variables.join(', ')}. Give every node the same. ` +
        'To change a setting one node at a time, start each with STOWAGE_SETTINGS_CHANGE=true.',
    );
  }
  return lines.join('\n');
}

/** What is harmless on one machine, and cannot be proved wrong on several. */
async function warnOfLocalFaults({ settings, database, log }: Arrival): Promise<void> {
  if (settings.role !== 'serve' && settings.roots.get('inbox') === inboxOf(settings)) {
    log.warn('any worker may get any entry: set STOWAGE_ROOTS to folders that all of them share');
  }
  const [before, theirs, after] = [Date.now(), await sharedTime(database.read), Date.now()];
  const skewMs = Math.max(before - theirs, theirs - after);
  if (skewMs > CLOCK_TOLERANCE_MS) {
    log.warn("this clock differs from the database's, so links will expire unevenly", { skewMs });
  }
}
