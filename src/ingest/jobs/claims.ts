import { randomId } from '../../platform/database/keys.js';
import { UNOWNED } from '../../platform/cluster/this-node.js';

/** The work was cancelled, or given to another node. */
export class ClaimLost extends Error {}

/** The claims that this node is working under. One that it gave up on is free without a write. */
export class Claims {
  /** SQL for a row that can be claimed. Bind `values` to it. */
  static readonly FREE = `(${UNOWNED} OR (owner = ? AND NOT (claim IN ?)))`;

  private readonly active = new Set<string>();

  constructor(readonly owner: string) {}

  get values(): unknown[] {
    return [this.owner, [...this.active]];
  }

  /** Gives `false` when `work` found nothing to claim. */
  async withClaim(work: (claim: string) => Promise<boolean>): Promise<boolean> {
    const claim = randomId();
    this.active.add(claim);
    try {
      return await work(claim);
    } catch (error) {
      if (error instanceof ClaimLost) return true;
      throw error;
    } finally {
      this.active.delete(claim);
    }
  }
}
