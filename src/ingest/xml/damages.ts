import type { ManifestError } from '../manifest.js';
import type { Warnings } from './tallies.js';

const LISTED_LINES = 20;

/** Counts the damage that reading went on after. */
export class Damages {
  private first: { detail: string; line: number } | undefined;
  private readonly lines: number[] = [];
  private count = 0;

  constructor(private readonly warnings: Warnings) {}

  add(detail: string, line: number): void {
    this.first ??= { detail, line };
    this.count += 1;
    if (this.lines.length < LISTED_LINES) this.lines.push(line);
    this.warnings.add('damage_skipped', line);
  }

  /** One error for all of it, and for the fault that ended the reading, if one did. */
  asError(fault: ManifestError | null): ManifestError | null {
    const { first, count, lines } = this;
    if (!first) return fault;
    const more = count > lines.length ? ` and ${count - lines.length} more` : '';
    const sentences = [
      first.detail,
      count === 1
        ? 'Reading went on, without any record that this damage is in.'
        : `Reading went on, without the damaged records. Damage is on lines ${lines.join(', ')}${more}.`,
    ];
    const place = fault?.line ? ` on line ${fault.line}` : '';
    if (fault) sentences.push(`It then stopped${place}: ${fault.detail}`);
    return {
      code: fault?.code ?? 'manifest_damaged',
      detail: sentences.join(' '),
      line: first.line,
    };
  }
}
