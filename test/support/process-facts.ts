import { spawnSync } from 'node:child_process';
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

/** All that a process has read so far, from files and sockets. */
export function bytesRead(pid: number): number {
  return Number(/rchar: (\d+)/.exec(readFileSync(`/proc/${pid}/io`, 'utf8'))![1]);
}

/** Of the kernel's Landlock. It is below 1 where there is none, or no Perl to ask with. */
export const landlockVersion = (): number =>
  process.platform === 'linux'
    ? Number(spawnSync('/usr/bin/perl', ['-e', 'print syscall(444, 0, 0, 1)']).stdout ?? 0)
    : 0;
