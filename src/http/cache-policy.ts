import { formatHttpDate, tickingDateFormatter } from './http-date.js';

export interface CachePolicy {
  /** Seconds that a copy stays fresh. 0 forbids storing. Without it, every use is revalidated. */
  maxAge?: number;
  /** Keeps the response out of shared caches. */
  private?: boolean;
  /** Promises that the bytes at this address never change. */
  immutable?: boolean;
  /** Epoch seconds past which no copy is fresh, whatever `maxAge` says. */
  freshUntil?: number;
}

export const ONE_YEAR = 31_536_000;

/** RFC 9111 1.2.2 */
const LONGEST_LIFETIME = 2 ** 31;
const LONG_AGO = formatHttpDate(0);
const formatExpires = tickingDateFormatter();

/** Alternating field names and values, for a response whose `Date` is `now` in epoch seconds. */
export function cacheFields(policy: CachePolicy, now: number): string[] {
  const { maxAge, freshUntil = Infinity } = policy;
  const restriction = policy.private ? 'private, ' : '';
  if (maxAge === undefined) return ['Cache-Control', `${restriction}no-cache`];

  const seconds = Math.floor(Math.min(maxAge, freshUntil - now, LONGEST_LIFETIME));
  if (seconds <= 0) {
    const control = `${restriction}no-cache, no-store, must-revalidate`;
    return ['Cache-Control', control, 'Pragma', 'no-cache', 'Expires', LONG_AGO];
  }

  // Without must-revalidate, a cache may go on using its copy after `freshUntil`.
  const afterwards = policy.immutable && freshUntil === Infinity ? 'immutable' : 'must-revalidate';
  const control = `${restriction || 'public, '}max-age=${seconds}, ${afterwards}`;
  return ['Cache-Control', control, 'Expires', formatExpires(now + seconds)];
}
