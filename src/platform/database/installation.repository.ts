import { randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { LessThan, LessThanOrEqual } from 'typeorm';
import { InstallationRow } from './installation.entity.js';
import { randomId } from './keys.js';
import { Repository } from './repository.js';

export const LINK_KEY_CHANGED = 'link-key';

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

  /** Counts one more commit of blobs, and gives the new count. */
  async incrementSerial(): Promise<number> {
    await this.table(InstallationRow).updateAll({ serial: () => 'serial + 1' });
    return (await this.find())?.serial ?? 0;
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
    const madeMeanwhile = await this.find();
    if (madeMeanwhile) return madeMeanwhile;
    const row = { id: randomId(), serial: 0, linkKey: newLinkKey(), sweepHeldUntil: 0 };
    await this.table(InstallationRow).insert(row);
    return row;
  }
}
