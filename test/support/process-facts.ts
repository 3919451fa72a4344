import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';

export const hasProc = existsSync('/proc/self/fd');

/** Empty once the process has ended. */
export function factOf(pid: number | string, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'latin1');
  } catch {
    return '';
  }
}

export const isAlive = (pid: number): boolean => /\) [^Z] /.test(factOf(pid, 'stat'));

export const childrenOf = (pid: number): number[] =>
  factOf(pid, `task/${pid}/children`).split(' ').filter(Boolean).map(Number);

export const mediaProcessesOf = (pid: number): number[] =>
  childrenOf(pid).filter((child) => factOf(child, 'cmdline').includes('--media-process'));

const withMediaProcesses = (pid: number): number[] => [pid, ...mediaProcessesOf(pid)];

/** How many descriptors a service's processes have open on files under a directory. */
export function openFiles(service: number, directory: string): number {
  const links = withMediaProcesses(service).flatMap((pid) =>
    readdirSync(`/proc/${pid}/fd`).map((fd) => `/proc/${pid}/fd/${fd}`),
  );
  return links.filter((link) => {
    try {
      return readlinkSync(link).startsWith(directory);
    } catch {
      return false; // Closed since it was listed.
    }
  }).length;
}

/** Of a service's processes together. `VmHWM` is the peak of each. */
export function residentBytes(service: number, measure: 'VmRSS' | 'VmHWM' = 'VmRSS'): number {
  const kibibytes = (pid) =>
    Number(RegExp(`${measure}:\\s*(\\d+)`).exec(factOf(pid, 'status'))![1]);
  return 1024 * withMediaProcesses(service).reduce((sum, pid) => sum + kibibytes(pid), 0);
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
