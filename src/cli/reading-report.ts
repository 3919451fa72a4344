import type { Tally } from '../ingest/manifest.js';
import { formatCount } from '../platform/text/amounts.js';

interface Reading {
  repairs: Tally[];
  warnings: Tally[];
  error: { code: string; detail: string; line: number | null } | null;
}

/** What a preview and an ingest both say about the manifest itself. */
export function readingReport({ repairs, warnings, error }: Reading): string[] {
  const tallied = (heading: string, { kind, count, firstLine }: Tally): string =>
    `  ${heading}: ${kind} × ${formatCount(count)}, first on line ${firstLine}`;
  const lines = [
    ...repairs.map((tally) => tallied('Repaired', tally)),
    ...warnings.map((tally) => tallied('Warning', tally)),
  ];
  if (error) {
    const place = error.line === null ? '' : ` on line ${error.line}`;
    lines.push(`  Error${place}: ${error.detail} (${error.code})`);
  }
  return lines;
}
