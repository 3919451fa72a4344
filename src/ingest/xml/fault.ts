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

export function secondDocument(line: number): ManifestFault {
  return damage('A second document starts here. Send each one as a manifest of its own.', line);
}

export function pastLimit(
  limit: keyof FaultLimits,
  limits: Limits,
  line: number | null = null,
): ManifestFault {
  return new ManifestFault('limit_exceeded', describeLimit(limit, limits), line);
}
