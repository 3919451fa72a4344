import type { Tally } from './manifest.js';

export function countWarning(tallies: Tally[], kind: string, line: number, count = 1): void {
  if (count === 0) return;
  const tally = tallies.find((known) => known.kind === kind);
  if (!tally) tallies.push({ kind, count, firstLine: line });
  else
    Object.assign(tally, {
      count: tally.count + count,
      firstLine: Math.min(tally.firstLine, line),
    });
}

/** Takes back a warning that was counted for an earlier try. */
export function uncountWarning(tallies: Tally[], kind: string): void {
  const tally = tallies.find((known) => known.kind === kind);
  if (tally && --tally.count === 0) tallies.splice(tallies.indexOf(tally), 1);
}
