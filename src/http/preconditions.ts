import { isWeak, listedTags, matchesStrongly, matchesWeakly } from './etag.js';
import { parseHttpDate } from './http-date.js';
import type { RequestFields } from './request-fields.js';

export interface Validators {
  etag: string | undefined;
  /** Epoch seconds. */
  modified: number | undefined;
}

export type Verdict = 'proceed' | 'not-modified' | 'failed';

/** `undefined` means that the condition is absent or must be ignored. */
type Condition = boolean | undefined;

/** The preconditions of a GET or HEAD, in the order of RFC 9110 13.2.2. */
export function evaluatePreconditions(fields: RequestFields, current: Validators): Verdict {
  const isExpected =
    ifMatch(fields['if-match'], current) ??
    ifUnmodifiedSince(fields['if-unmodified-since'], current);
  if (isExpected === false) return 'failed';

  const isNew =
    ifNoneMatch(fields['if-none-match'], current) ??
    ifModifiedSince(fields['if-modified-since'], current);
  return isNew === false ? 'not-modified' : 'proceed';
}

/** The preconditions of a PUT, PATCH or DELETE, for a resource that has these tags and no date. */
export function allowsChange(fields: RequestFields, etags: readonly string[]): boolean {
  const versions = [undefined, ...etags].map((etag) => ({ etag, modified: undefined }));
  return (
    versions.some((current) => ifMatch(fields['if-match'], current) !== false) &&
    versions.every((current) => ifNoneMatch(fields['if-none-match'], current) !== false)
  );
}

/** RFC 9110 13.1.1 */
function ifMatch(field: string | undefined, { etag }: Validators): Condition {
  if (field === undefined) return undefined;
  if (field === '*') return true;
  return etag !== undefined && listedTags(field).some((tag) => matchesStrongly(tag, etag));
}

/** RFC 9110 13.1.2 */
function ifNoneMatch(field: string | undefined, { etag }: Validators): Condition {
  if (field === undefined) return undefined;
  if (field === etag || field === '*') return false;
  return etag === undefined || !listedTags(field).some((tag) => matchesWeakly(tag, etag));
}

/** RFC 9110 13.1.3 */
function ifModifiedSince(field: string | undefined, { modified }: Validators): Condition {
  if (field === undefined || modified === undefined) return undefined;
  const since = parseHttpDate(field);
  return since === undefined ? undefined : modified > since;
}

/** RFC 9110 13.1.4 */
function ifUnmodifiedSince(field: string | undefined, current: Validators): Condition {
  const isModified = ifModifiedSince(field, current);
  return isModified === undefined ? undefined : !isModified;
}

/** RFC 9110 13.1.5. Where the tag is weak, the date cannot vouch for the bytes either. */
export function ifRangeHolds(field: string | undefined, { etag, modified }: Validators): boolean {
  if (field === undefined) return true;
  if (etag !== undefined && isWeak(etag)) return false;
  return field === etag || (modified !== undefined && parseHttpDate(field) === modified);
}
