import type { Database, Work } from '../platform/database/database.js';
import { InstallationRepository } from '../platform/database/installation.repository.js';

/** A backup that is killed holds the sweep for no longer than this. */
const LEASE_MS = 120_000;
const RENEW_MS = 10_000;

/**
 * Keeps the bytes of deleted files in the store while `work` copies them. The backup is correct
 * without the hold, so a database that takes no writes, as on a full disk, can still be backed up.
 */
export async function whileSweepIsHeld<Result>(
  database: Database,
  work: () => Promise<Result>,
): Promise<Result> {
  const installation = new InstallationRepository(database);
  const tryToWrite = (work: Work<void>): Promise<void> =>
    database.write(work).catch(() => undefined);
  let heldUntil = 0;
  const renew = (): Promise<void> => {
    heldUntil = Date.now() + LEASE_MS;
    return tryToWrite((tx) => installation.in(tx).holdSweepUntil(heldUntil));
  };
  let renewing = renew();
  await renewing;
  const renewal = setInterval(() => void (renewing = renew()), RENEW_MS);
  try {
    return await work();
  } finally {
    clearInterval(renewal);
    await renewing;
    // A later time is another backup's.
    await tryToWrite((tx) => installation.in(tx).releaseSweep(heldUntil));
  }
}
