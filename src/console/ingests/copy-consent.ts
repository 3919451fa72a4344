import { isDeepStrictEqual } from 'node:util';
import type { IngestOptions } from '../../ingest/ingest-options.js';
import type { IngestView } from '../../ingest/ingest-views.js';
import type { Tally } from '../../ingest/manifest.js';
import { invalidRequest } from '../../platform/api/fields.js';

// The console asks before an ingest copies files that are served in place. Only a dry run can tell.

export const CONSENT_FIELD = 'copyInPlace';

/** The options that decide which files an ingest reaches, and how it keeps them. */
const DECIDING = [
  ...(['root', 'dir', 'mode', 'stripPrefix', 'baseUrl'] as const),
  ...(['mapping', 'unlisted', 'linked', 'replace'] as const),
];

export const copiedIn = ({ warnings }: IngestView): Tally | undefined =>
  warnings.find(({ kind }) => kind === 'mode_changed');

/** Whether a dry run has shown all that an ingest with these options would copy. */
export function isForetold({ status, options }: IngestView, next: IngestOptions): boolean {
  const isSame = (name: (typeof DECIDING)[number]): boolean =>
    isDeepStrictEqual(options[name] ?? false, next[name] ?? false);
  return status !== 'cancelled' && DECIDING.every(isSame);
}

export function consentMissing(): Error {
  const message = 'tick this to copy them, or choose “In place” above';
  return invalidRequest([{ path: [CONSENT_FIELD], message }]);
}
