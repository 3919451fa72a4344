import { statfsSync } from 'node:fs';
import type { EntityManager } from 'typeorm';
import { sqliteTransaction } from './sqlite-file.js';

const SPARE_BYTES = 2 * 1024 * 1024;
const LOW_BYTES = SPARE_BYTES / 4;
/** More than a deletion, an edit or the record of a failure adds. */
const SMALL_WRITE_BYTES = 64 * 1024;

/**
 * Unused pages inside a SQLite database, so that a full disk can still record a failure or a
 * deletion. Space that was held in a file of its own would go to whatever else fills the disk.
 */
export class SparePages {
  private spareBytes = 0;
  private usedBytes = 0;

  constructor(
    private readonly writer: EntityManager,
    private readonly directory: string,
  ) {}

  /** Whether the last spare pages are in use, and the disk has no room for more. */
  get areRunningOut(): boolean {
    return this.spareBytes < LOW_BYTES && !this.diskHasRoom();
  }

  /** Call it before each commit. False if this much must not be added now. */
  async allowCommit(): Promise<boolean> {
    const { spare, used } = await this.measure();
    const isLarge = used - this.usedBytes > SMALL_WRITE_BYTES;
    if (isLarge && spare < LOW_BYTES && !this.diskHasRoom()) return false;
    [this.spareBytes, this.usedBytes] = [spare, used];
    return true;
  }

  async open(): Promise<void> {
    ({ spare: this.spareBytes, used: this.usedBytes } = await this.measure());
    // Even with enough of them, since the log may be new.
    await this.fill();
  }

  async refill(): Promise<void> {
    if (this.spareBytes < LOW_BYTES) await this.fill();
  }

  /** The pages pass through the log, which so grows large enough for many small writes. */
  private async fill(): Promise<void> {
    const { writer } = this;
    try {
      if (!this.diskHasRoom()) return;
      await sqliteTransaction(writer, async () => {
        // Random, since a file system may keep zeros without using space.
        await writer.query(`CREATE TABLE spare AS SELECT randomblob(${SPARE_BYTES})`);
        await writer.query('DROP TABLE spare');
      });
      this.spareBytes = SPARE_BYTES;
      await writer.query('PRAGMA wal_checkpoint(PASSIVE)');
    } catch {
      // The disk has filled meanwhile, or fails. The next write reports that.
    }
  }

  private async measure(): Promise<{ spare: number; used: number }> {
    const [sizes] = await this.writer.query<[{ spare: number; used: number }]>(
      `SELECT freelist_count * page_size AS spare, (page_count - freelist_count) * page_size AS used
       FROM pragma_freelist_count, pragma_page_count, pragma_page_size`,
    );
    return sizes;
  }

  /** For the pages, and for their copy in the log. */
  private diskHasRoom(): boolean {
    const { bavail, bsize } = statfsSync(this.directory);
    return bavail * bsize > 2.25 * SPARE_BYTES;
  }
}
