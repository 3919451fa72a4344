import { chmodSync, linkSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sqlitePath } from './sqlite-path.js';

// SQLite deletes its log and the log's index when it closes, and on a full disk something else
// takes that space. A second name for each keeps the space, and the next start uses it again.

const LOG_HEADER_BYTES = 32;
/** What the log reaches between two checkpoints. Only a large transaction takes it further. */
const USUAL_LOG_BYTES = 4 * 1024 * 1024;

const sideFilesIn = (dataDir: string): { path: string; reserve: string }[] => [
  { path: `${sqlitePath(dataDir)}-wal`, reserve: join(dataDir, 'reserve-log') },
  { path: `${sqlitePath(dataDir)}-shm`, reserve: join(dataDir, 'reserve-index') },
];

const statOf = (path: string): ReturnType<typeof statSync> =>
  statSync(path, { throwIfNoEntry: false });

/** Call it before the database is opened. */
export function restoreSideFiles(dataDir: string): void {
  // Version 0.1.0 held its space in this one.
  rmSync(join(dataDir, 'reserve'), { force: true });
  for (const { path, reserve } of sideFilesIn(dataDir)) {
    // After a crash it holds commits. Some network file systems do not count a file's names.
    if (statOf(path)) continue;
    try {
      const kept = statOf(reserve);
      // With another name it is still a log, beside a database that was moved away.
      if (kept?.nlink !== 1) continue;
      if (kept.size > USUAL_LOG_BYTES) truncateSync(reserve, USUAL_LOG_BYTES);
      // Without its header a log counts as empty, so no old page is replayed.
      writeFileSync(reserve, Buffer.alloc(LOG_HEADER_BYTES), { flag: 'r+', flush: true });
      chmodSync(reserve, statSync(sqlitePath(dataDir)).mode);
      linkSync(reserve, path);
    } catch {
      // SQLite makes a file of its own, and may need this space for it.
      rmSync(reserve, { force: true });
    }
  }
}

/** Call it while the database is open. */
export function reserveSideFiles(dataDir: string): void {
  for (const { path, reserve } of sideFilesIn(dataDir)) {
    try {
      if (statOf(reserve)?.ino === statSync(path).ino) continue;
      rmSync(reserve, { force: true });
      linkSync(path, reserve);
    } catch {
      // Without hard links, a start needs some free space.
    }
  }
}
