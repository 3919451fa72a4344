import { Injectable } from '@nestjs/common';
import { indexKey } from '../platform/database/keys.js';
import { insertMany } from '../platform/database/prepared.js';
import { IngestRowsRepository } from './ingest-rows.repository.js';
import { PlannedAliasRow } from './ingest.entity.js';

export type Claimant = PlannedAliasRow['claimant'];

/** The aliases that a dry run would give. `ingest` in a parameter is an ingest's `seq`. */
@Injectable()
export class PlannedAliasesRepository extends IngestRowsRepository {
  /**
   * Takes claims by the keys of their aliases. Gives the earlier claimants, who keep theirs. Call it
   * after `Aliases.add`, whose locks keep other batches from these addresses.
   */
  async claim(ingest: number, claims: Map<string, Claimant>): Promise<Map<string, Claimant>> {
    const earlier = new Map<string, Claimant>();
    if (claims.size === 0) return earlier;
    const rows = await this.findPlain(PlannedAliasRow, {
      where: { ingest: this.of(ingest), alias: this.anyOf([...claims.keys()].map(indexKey)) },
    });
    const known = new Map(rows.map(({ alias, claimant }) => [alias, claimant]));
    const fresh: PlannedAliasRow[] = [];
    for (const [key, claimant] of claims) {
      const alias = indexKey(key);
      const holder = known.get(alias);
      if (holder) earlier.set(key, holder);
      else fresh.push({ ingest, alias, claimant });
    }
    await insertMany(this.manager, PlannedAliasRow, fresh, { overwrite: true });
    return earlier;
  }

  /** Gives whether there were any. */
  async deleteSome(ingest: number, count: number): Promise<boolean> {
    const some = { where: { ingest }, take: count };
    const rows = await this.findPlain(PlannedAliasRow, { ...some, select: ['alias'] });
    if (rows.length === 0) return false;
    const alias = this.anyOf(rows.map((row) => row.alias));
    await this.table(PlannedAliasRow).delete({ ingest: this.of(ingest), alias });
    return true;
  }
}
