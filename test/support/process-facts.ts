import { existsSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';

export const hasProc = existsSync('/proc/self/fd');

/** How many descriptors a process has open on files under a directory. */
export function openFiles(pid: number, directory: string): number {
  return readdirSync(`/proc/${pid}/fd`).filter((fd) => {
    try {
      return readlinkSync(`/proc/${pid}/fd/${fd}`).startsWith(directory);
    } catch {
      return false; // Closed since it was listed.
    }
  }).length;
}

export function residentBytes(pid: number): number {
  return 1024 * Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))![1]);
}
