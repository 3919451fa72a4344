import { once } from 'node:events';
import { connect, createServer, type AddressInfo } from 'node:net';
import { queryPostgres } from './postgres.js';
import { atEnd } from './scratch.js';
import { eventually } from './service.js';

export interface HeldCommit {
  /** The URL by which its node connects. */
  url: string;
  /** Breaks the node's side of the connection, so that it never learns the outcome. */
  loseReply(): void;
  release(): void;
}

/** Stands between nodes and PostgreSQL, and keeps one chosen transaction open just before its end. */
export class CommitGate {
  private trap?: { pattern: RegExp; caught(commit: HeldCommit): void };

  constructor(private readonly databaseUrl: string) {}

  /** Gives one node its own way to the database. */
  async newUrl(): Promise<string> {
    const url = new URL(this.databaseUrl);
    const target = { port: Number(url.port), host: '127.0.0.1', noDelay: true };
    const server = createServer({ noDelay: true }, (near) => {
      const far = connect(target).on('error', () => near.destroy());
      let [sent, isLost] = ['', false];
      far.pipe(near);
      near.on('error', () => undefined).on('close', () => isLost || far.destroy());
      near.on('data', (chunk: Buffer) => {
        const text = chunk.toString('latin1');
        sent = text.includes('BEGIN ISOLATION') ? text : sent + text;
        const { trap } = this;
        if (!text.includes('SELECT 1; COMMIT') || !trap?.pattern.test(sent)) far.write(chunk);
        else {
          this.trap = undefined;
          trap.caught({
            url: url.href,
            loseReply() {
              isLost = true;
              near.destroy();
            },
            release: () => void (isLost ? far.resume().end(chunk) : far.write(chunk)),
          });
        }
      });
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    atEnd(() => void server.close());
    url.port = String((server.address() as AddressInfo).port);
    return url.href;
  }

  /** Holds the next write whose statements and values match. */
  hold(pattern: RegExp): Promise<HeldCommit> {
    return new Promise((caught) => (this.trap = { pattern, caught }));
  }

  /** Resolves once `work` has ended, or some write waits for another. */
  async untilStuck(work: Promise<unknown>): Promise<void> {
    let hasEnded = false;
    void Promise.allSettled([work]).then(() => (hasEnded = true));
    const sql = `SELECT 1 FROM pg_stat_activity
      WHERE datname = current_database() AND wait_event = 'transactionid'`;
    await eventually(
      async () => hasEnded || (await queryPostgres(this.databaseUrl, sql)).length > 0,
    );
  }

  /** Takes `second` as far as it can go while the matching write of `first` has not committed. */
  async race(pattern: RegExp, first, second) {
    const holding = this.hold(pattern);
    const one = first();
    const commit = await holding;
    const other = second();
    await this.untilStuck(other);
    commit.release();
    return Promise.all([one, other]);
  }
}
