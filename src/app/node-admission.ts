import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { StorePairing } from '../files/blobs/store-pairing.js';
import { Tokens } from '../platform/auth/tokens.js';
import type { NodeRow } from '../platform/cluster/node.entity.js';
import { NodesRepository } from '../platform/cluster/nodes.repository.js';
import {
  differences,
  settingDigestsOf,
  type SettingDigests,
} from '../platform/cluster/shared-settings.js';
import { DEAD_AFTER_MS, ThisNode } from '../platform/cluster/this-node.js';
import { inboxOf, Settings, StartupError } from '../platform/config/settings.js';
import { timings } from '../platform/config/timings.js';
import { Database } from '../platform/database/database.js';
import { randomId } from '../platform/database/keys.js';
import { Log } from '../platform/logging/log.js';
import { BlobStore } from '../platform/storage/blob-store.js';

/**
 * The first node to start writes a new value under this marker, and the others must find it there.
 * Neither a path nor the store's id would tell a shared disk from a copy on each machine.
 */
const SHARED_MARKER = 'running';
const CLOCK_TOLERANCE_MS = 1000;

/** Checks this process against the store and the running nodes, then adds it to them. */
@Injectable()
export class NodeAdmission {
  constructor(
    private readonly settings: Settings,
    private readonly tokens: Tokens,
    private readonly database: Database,
    private readonly nodes: NodesRepository,
    private readonly node: ThisNode,
    private readonly store: BlobStore,
    private readonly pairing: StorePairing,
    private readonly log: Log,
  ) {}

  admit(): Promise<void> {
    const { settings, database, store } = this;
    return database.whileNoOtherNodeStarts(async () => {
      const isShared = database.engine === 'postgres';
      const digests = settingDigestsOf(settings, this.tokens.admin);
      if (isShared) {
        digests.store = (await store.readMarker(SHARED_MARKER)) ?? '';
        await this.requireAgreement(digests);
      }
      await this.pairing.check(settings.adoptStore);
      if (isShared && (await this.nodes.all()).length === 0) {
        await store.writeMarker(SHARED_MARKER, (digests.store = randomId()));
      } else if (isShared) {
        await this.warnOfLocalFaults();
      }
      await this.node.join(digests);
    });
  }

  private async requireAgreement(digests: SettingDigests): Promise<void> {
    const conflictsWith = (node: NodeRow): string[] =>
      differences(digests, node.settings).filter(
        (name) => name === 'store' || !this.settings.settingsChange,
      );
    const others = await this.nodes.all();
    const conflictingNodes = others.filter((node) => conflictsWith(node).length > 0);
    const living = await this.firstLiving(conflictingNodes);
    if (living) throw new StartupError(refusal(conflictsWith(living)));
    await this.database.write((tx) =>
      this.nodes.in(tx).delete(conflictingNodes.map(({ id }) => id)),
    );

    const names = others.flatMap((node) =>
      conflictingNodes.includes(node) ? [] : differences(digests, node.settings),
    );
    if (names.length > 0)
      this.log.warn('nodes disagree on settings', { names: [...new Set(names)] });
  }

  /** A node that was killed leaves its row, so only a new heartbeat shows that one is running. */
  private async firstLiving(nodes: NodeRow[]): Promise<NodeRow | null> {
    const now = await this.nodes.sharedTime();
    const recent = nodes.filter(({ seenAt }) => now - seenAt < DEAD_AFTER_MS).map(({ id }) => id);
    const deadline = performance.now() + 2.5 * timings.heartbeat;
    while (recent.length > 0 && performance.now() < deadline) {
      const living = (await this.nodes.seenAfter(now)).find(({ id }) => recent.includes(id));
      if (living) return living;
      await sleep(200);
    }
    return null;
  }

  /** What is harmless on one machine, and cannot be proved wrong on several. */
  private async warnOfLocalFaults(): Promise<void> {
    const { settings, log } = this;
    if (settings.role !== 'serve' && settings.roots.get('inbox') === inboxOf(settings)) {
      log.warn('any worker may get any entry: set STOWAGE_ROOTS to folders that all of them share');
    }
    const [before, theirs, after] = [Date.now(), await this.nodes.sharedTime(), Date.now()];
    const skewMs = Math.max(before - theirs, theirs - after);
    if (skewMs > CLOCK_TOLERANCE_MS) {
      log.warn("this clock differs from the database's, so links will expire unevenly", { skewMs });
    }
  }
}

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
