import { AuditRunner } from '../audit/audit-runner.js';
import { AuditsService } from '../audit/audits.service.js';
import { InPlacePhase } from '../audit/in-place-phase.js';
import { StoredPhase } from '../audit/stored-phase.js';
import { UntrackedPhase } from '../audit/untracked-phase.js';
import type { Settings } from '../platform/config/settings.js';
import type { Database } from '../platform/database/database.js';
import { FileLookup } from '../files/file-lookup.js';
import { InPlaceFiles } from '../files/in-place-files.js';
import { Jobs } from '../platform/jobs/jobs.js';
import { ThisNode } from '../platform/cluster/this-node.js';
import { Log } from '../platform/logging/log.js';
import type { BlobStore } from '../platform/storage/blob-store.js';
import { Roots } from '../platform/storage/roots.js';

/** Runs audits for as long as `use` takes, without listening and without any other job. */
export async function withAudits<Result>(
  settings: Settings,
  database: Database,
  store: BlobStore,
  use: (audits: AuditsService) => Promise<Result>,
): Promise<Result> {
  const log = new Log('error');
  const roots = new Roots(settings.roots);
  const jobs = new Jobs(log, true);
  const node = new ThisNode(database, log);
  const inPlace = new InPlaceFiles(roots, database, new FileLookup(database), jobs, log);
  const phases = [
    new StoredPhase(database, store),
    new InPlacePhase(database, inPlace, roots),
    new UntrackedPhase(database, store),
  ] as const;
  new AuditRunner(settings, database, node, jobs, log, ...phases).onModuleInit();

  await node.join();
  try {
    await jobs.start();
    return await use(new AuditsService(database, jobs));
  } finally {
    await jobs.stop();
    await node.leave();
  }
}
