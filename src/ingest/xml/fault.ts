import type { ProblemCode } from '../../platform/errors/catalogue.js';
import { describeLimit, type FaultLimits, type Limits } from '../limits.js';

/** Something wrong with a manifest that ends the reading. */
export class ManifestFault extends Error {
  override readonly name = 'ManifestFault';

  constructor(
    readonly code: ProblemCode,
    detail: string,
    readonly line: number | null = null,
  ) {
    super(detail);
  }
}

export function damage(detail: string, line: number | null = null): ManifestFault {
  return new ManifestFault('manifest_damaged', detail, line);
}

export function unescapedLessThan(line: number): ManifestFault {
  return damage('A "<" starts no tag. Write it as "&lt;".', line);
}

export function pastLimit(
  limit: keyof FaultLimits,
  limits: Limits,
  line: number | null = null,
): ManifestFault {
  return new ManifestFault('limit_exceeded', describeLimit(limit, limits), line);
}
