import type { Tally } from './manifest.js';

export function countWarning(tallies: Tally[], kind: string, line: number): void {
  const tally = tallies.find((known) => known.kind === kind);
  if (!tally) tallies.push({ kind, count: 1, firstLine: line });
  else Object.assign(tally, { count: tally.count + 1, firstLine: Math.min(tally.firstLine, line) });
}
