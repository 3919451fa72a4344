import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

// Lets commands on the same machine find the running service through its data directory.

const addressPath = (dataDir: string): string => join(dataDir, 'address');

export function writeAddress(dataDir: string, url: string): void {
  writeFileSync(addressPath(dataDir), `${url}\n`);
}

export function removeAddress(dataDir: string): void {
  rmSync(addressPath(dataDir), { force: true });
}

/** After a crash this names where the service last listened. */
export function readAddress(dataDir: string): string | null {
  try {
    return readFileSync(addressPath(dataDir), 'utf8').trim() || null;
  } catch {
    return null;
  }
}
