import { aliasKey, type Alias } from '../../files/aliases/alias.js';
import { aliasTaken, type AliasOutcome } from '../../files/aliases/aliases.js';
import type { Claimant, PlannedAliasesRepository } from '../planned-aliases.repository.js';

export interface Claim {
  alias: Alias;
  claimant: Claimant;
}

const isSameFile = (a: Claimant, b: Claimant): boolean =>
  a.id !== undefined && b.id !== undefined ? a.id === b.id : a.sourceKey === b.sourceKey;

/** A dry run's `outcomes` of `claims`, but with the clashes that its other batches would cause. */
export async function withPlannedClashes(
  planned: PlannedAliasesRepository,
  ingest: number,
  claims: Claim[],
  outcomes: AliasOutcome[],
): Promise<AliasOutcome[]> {
  const added = claims.filter((_, at) => outcomes[at] === 'added');
  const earlier = await planned.claim(
    ingest,
    new Map(added.map(({ alias, claimant }) => [aliasKey(alias), claimant])),
  );
  if (earlier.size === 0) return outcomes;
  return outcomes.map((outcome, at) => {
    const claim = claims[at];
    const holder = claim && outcome === 'added' && earlier.get(aliasKey(claim.alias));
    if (!holder || isSameFile(holder, claim.claimant)) return outcome;
    return aliasTaken(claim.alias, holder.id ?? '', `"${holder.name}"`);
  });
}
