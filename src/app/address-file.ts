import {
  closeSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';

// Lets commands on the same machine find the running service through its data directory. The file
// is set aside and written over, never made anew, so that it needs no space on a full disk.

const addressPath = (dataDir: string): string => join(dataDir, 'address');
const asidePath = (dataDir: string): string => join(dataDir, 'address.old');

export function writeAddress(dataDir: string, url: string): void {
  const [aside, line] = [asidePath(dataDir), Buffer.from(`${url}\n`)];
  removeAddress(dataDir);
  closeSync(openSync(aside, 'a'));
  writeFileSync(aside, line, { flag: 'r+' });
  truncateSync(aside, line.length);
  renameSync(aside, addressPath(dataDir));
}

export function removeAddress(dataDir: string): void {
  try {
    renameSync(addressPath(dataDir), asidePath(dataDir));
  } catch {
    rmSync(addressPath(dataDir), { force: true });
  }
}

/** After a crash this names where the service last listened. */
export function readAddress(dataDir: string): string | null {
  try {
    return readFileSync(addressPath(dataDir), 'utf8').trim() || null;
  } catch {
    return null;
  }
}
