import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import type { EntityManager } from 'typeorm';
import { timings } from '../config/timings.js';
import { Changes, EVERYTHING } from './changes.js';
import { ignore, type PostgresConnector } from './postgres-connector.js';

const CHANNEL = 'stowage_changes';
const NOTIFY = `SELECT pg_notify('${CHANNEL}', $1)`;
const ECHO = 'echo:';
/** A payload must be under 8,000 bytes. */
const PAYLOADS = /\S.{0,7900}(?= |$)/g;
const MOST_NAMES = 5000;

const ECHO_LIMIT_MS = 5000;
const CATCH_UP_MS = 250;
const RETRY_MS = { first: 1000, longest: 300_000 };

/** Sends the names with the transaction, so that others hear of them exactly if it commits. */
export async function notifyOthers(manager: EntityManager, names: Set<string>): Promise<void> {
  const text = names.size > MOST_NAMES ? EVERYTHING : [...names].join(' ');
  for (const payload of text.match(PAYLOADS) ?? []) await manager.query(NOTIFY, [payload]);
}

/**
 * Hears other nodes' changes by `LISTEN`. Silence proves nothing, so it keeps sending itself a
 * notice: those arrive in the order of their commits, and so each vouches for all before it.
 */
export class PostgresChanges extends Changes {
  override heardUntil = -Infinity;
  private listener?: pg.Client;
  private readonly awaited = new Map<string, (wasHeard: boolean) => void>();
  private isStopped = false;

  constructor(
    private readonly connector: PostgresConnector,
    private readonly pool: EntityManager,
  ) {
    super();
  }

  override follow(): void {
    void this.keepListening();
  }

  override async catchUp(): Promise<void> {
    const isHeard = await this.echo(CATCH_UP_MS).catch(() => false);
    await this.announce(isHeard ? [] : [EVERYTHING]);
  }

  stop(): void {
    this.isStopped = true;
    this.listener?.connection.stream.destroy();
  }

  private async keepListening(): Promise<void> {
    for (let pause = RETRY_MS.first; !this.isStopped;) {
      const heardBefore = this.heardUntil;
      const client = new pg.Client({ ...this.connector.config(), query_timeout: ECHO_LIMIT_MS });
      const isDeaf = await this.listenOn(client).then(
        () => this.heardUntil === heardBefore,
        () => false,
      );
      this.listener = undefined;
      client.connection.stream.destroy();
      // A pooler in transaction mode accepts LISTEN, and never passes a notice on.
      pause = isDeaf ? Math.min(4 * pause, RETRY_MS.longest) : RETRY_MS.first;
      await sleep(pause, undefined, { ref: false });
    }
  }

  /** Resolves when an echo stays away, and fails when the server does. */
  private async listenOn(client: pg.Client): Promise<void> {
    client.on('error', ignore).on('notification', ({ payload = '' }) => {
      if (payload.startsWith(ECHO)) this.awaited.get(payload)?.(true);
      else void this.announce(payload.split(' '));
    });
    client.once('end', () => {
      if (this.listener !== client) return;
      this.listener = undefined;
      for (const settle of this.awaited.values()) settle(false);
    });
    await client.connect();
    await client.query(`LISTEN ${CHANNEL}`);
    // What changed while nobody listened is unknown.
    void this.announce([EVERYTHING]);
    this.listener = client;
    while (!this.isStopped && (await this.echo(ECHO_LIMIT_MS))) {
      await sleep(timings.changesEcho, undefined, { ref: false });
    }
  }

  /** Sent on another connection: behind a pooler, the listener might hear only its own notices. */
  private async echo(limitMs: number): Promise<boolean> {
    if (!this.listener) return false;
    const [payload, sentAt] = [ECHO + randomUUID(), performance.now()];
    let timer: NodeJS.Timeout | undefined;
    try {
      return await new Promise<boolean>((resolve, reject) => {
        timer = setTimeout(() => resolve(false), limitMs).unref();
        this.awaited.set(payload, (wasHeard) => {
          if (wasHeard) this.heardUntil = Math.max(this.heardUntil, sentAt);
          resolve(wasHeard);
        });
        this.pool.query(NOTIFY, [payload]).catch(reject);
      });
    } finally {
      clearTimeout(timer);
      this.awaited.delete(payload);
    }
  }
}
