import { randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { LessThan, LessThanOrEqual } from 'typeorm';
import { InstallationRow, RecentCommitRow } from './installation.entity.js';
import { randomId } from './keys.js';
import { insertMany } from './prepared.js';
import { Repository } from './repository.js';

export const LINK_KEY_CHANGED = 'link-key';

export type Identity = Pick<InstallationRow, 'id' | 'serial'>;

const newLinkKey = (): string => randomBytes(32).toString('hex');

@Injectable()
export class InstallationRepository extends Repository {
  async find(): Promise<InstallationRow | null> {
    return (await this.table(InstallationRow).find())[0] ?? null;
  }

  /** Makes the row on first use, in a transaction of its own. */
  async findOrCreate(): Promise<InstallationRow> {
    return (await this.find()) ?? this.database.write((tx) => this.in(tx).createUnlessFound());
  }

  /** Counts one more commit of blobs. A sequence would not do: a dump reads it later than the rows. */
  async countCommit(): Promise<void> {
    if (this.database.engine === 'postgres') {
      await insertMany(this.manager, RecentCommitRow, [{ id: randomId() }]);
    } else {
      await this.manager.query('UPDATE installation SET serial = serial + 1');
    }
  }

  /** How many commits of blobs this database holds. */
  async commitCount(): Promise<number> {
    const [row] = await this.manager.query<{ count: number }[]>(
      'SELECT serial + (SELECT COUNT(*) FROM recent_commits) AS count FROM installation',
    );
    return row?.count ?? 0;
  }

  /** The id, with all commits as its `serial`. The database may be from before `recent_commits`. */
  async identity(): Promise<Identity | null> {
    const row = await this.find();
    if (!row) return null;
    const tables = await this.manager.query<unknown[]>(
      this.database.engine === 'postgres'
        ? `SELECT 1 WHERE to_regclass('recent_commits') IS NOT NULL`
        : `SELECT 1 FROM sqlite_master WHERE name = 'recent_commits'`,
    );
    return { id: row.id, serial: tables.length > 0 ? await this.commitCount() : row.serial };
  }

  /** Leaves the count as it is. It is one statement outside any write, so a frozen node holds nothing. */
  async foldRecentCommits(): Promise<void> {
    if (this.database.engine !== 'postgres') return;
    await this.manager.query(
      `WITH folded AS (DELETE FROM recent_commits
         WHERE id IN (SELECT id FROM recent_commits FOR UPDATE SKIP LOCKED) RETURNING id)
       UPDATE installation SET serial = serial + (SELECT COUNT(*) FROM folded)
       WHERE EXISTS (SELECT 1 FROM folded)`,
    );
  }

  async raiseSerialTo(serial: number): Promise<void> {
    await this.table(InstallationRow).update({ serial: LessThan(serial) }, { serial });
  }

  async replaceLinkKey(): Promise<void> {
    this.changed([LINK_KEY_CHANGED]);
    await this.table(InstallationRow).updateAll({ linkKey: newLinkKey() });
  }

  /** Never shortens a hold, which may be another backup's. */
  async holdSweepUntil(time: number): Promise<void> {
    const shorter = { sweepHeldUntil: LessThan(time) };
    await this.table(InstallationRow).update(shorter, { sweepHeldUntil: time });
  }

  /** Leaves a hold that ends later than `time`. */
  async releaseSweep(time: number): Promise<void> {
    const ours = { sweepHeldUntil: LessThanOrEqual(time) };
    await this.table(InstallationRow).update(ours, { sweepHeldUntil: 0 });
  }

  private async createUnlessFound(): Promise<InstallationRow> {
    await this.lock('installation', ['new']);
    const madeMeanwhile = await this.find();
    if (madeMeanwhile) return madeMeanwhile;
    const row = { id: randomId(), serial: 0, linkKey: newLinkKey(), sweepHeldUntil: 0 };
    await this.table(InstallationRow).insert(row);
    return row;
  }
}
