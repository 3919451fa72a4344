import { type CachePolicy, ONE_YEAR } from '../http/cache-policy.js';
import type { Grant } from './file-access.js';

/** Whether `?v=` is absent, names the current bytes, or names bytes that were replaced. */
export type Versioning = 'none' | 'fixed' | 'stale';

/** Privacy comes first, then a lifetime of 0, then `?v=`. */
export function fileCachePolicy(grant: Grant, lifetime: number, version: Versioning): CachePolicy {
  const isPrivate = grant.kind !== 'public';
  if (lifetime === 0) return { private: isPrivate, maxAge: 0 };
  // A bearer token may be revoked at any time, so each use is revalidated.
  if (version === 'stale' || grant.kind === 'bearer') return { private: isPrivate };
  return {
    private: isPrivate,
    maxAge: version === 'fixed' ? ONE_YEAR : lifetime,
    immutable: version === 'fixed',
    freshUntil: grant.kind === 'link' ? grant.expiry : undefined,
  };
}
