import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { StartupError } from '../config/settings.js';
import { errorCode } from '../errors/problem.js';

/**
 * Makes this process the only owner of a data directory, and gives a function that lets go.
 * Node has no file locks of its own; SQLite's are the kernel's, so they die with the process.
 */
export function lockDirectory(directory: string): () => void {
  const lock = new Sqlite(join(directory, 'lock'), { timeout: 1000 });
  try {
    lock.pragma('journal_mode = MEMORY');
    lock.exec('BEGIN EXCLUSIVE');
  } catch (error) {
    lock.close();
    if (errorCode(error) !== 'SQLITE_BUSY') throw error;
    throw new StartupError(
      `Another Stowage process is using ${directory}. Stop it, or set STOWAGE_DATA_DIR to another directory.`,
    );
  }
  return () => lock.close();
}
