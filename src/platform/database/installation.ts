import { randomBytes } from 'node:crypto';
import type { Database } from './database.js';
import { InstallationRow } from './installation.entity.js';
import { randomId } from './keys.js';

export const newLinkKey = (): string => randomBytes(32).toString('hex');

/** The installation's row, made on first use. */
export async function installationOf(database: Database): Promise<InstallationRow> {
  return (
    (await database.read.first(InstallationRow)) ??
    database.write(async (tx) => {
      const madeMeanwhile = await tx.first(InstallationRow);
      if (madeMeanwhile) return madeMeanwhile;
      const row = { id: randomId(), serial: 0, linkKey: newLinkKey(), sweepHeldUntil: 0 };
      await tx.insert(InstallationRow, [row]);
      return row;
    })
  );
}
