import type { ChildProcess } from 'node:child_process';
import { getPriority, setPriority } from 'node:os';

/** Has a child yield the processor to serving. */
export function lowerPriority({ pid }: ChildProcess, niceness: number): void {
  try {
    if (pid) setPriority(pid, Math.min(19, getPriority() + niceness));
  } catch {
    // Some containers forbid it, and the child works at any priority.
  }
}
