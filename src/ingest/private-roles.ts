import type { IngestOptions } from './ingest-options.js';
import type { ManifestEntry } from './manifest.js';

/** Those of the option `privateRoles` that an entry has, in any letter case. */
export function privateRolesOf(
  { member }: ManifestEntry,
  { privateRoles }: IngestOptions,
): string[] {
  if (!privateRoles || !member) return [];
  const roles = [member.roles ?? member.role ?? []].flat().map((role) => role.toLowerCase());
  return privateRoles.filter((role) => roles.includes(role.toLowerCase()));
}
