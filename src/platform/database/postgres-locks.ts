import { hash } from 'node:crypto';
import type { EntityManager } from 'typeorm';
import type { Locks } from './database.js';

/** 52 bits. Two names that share a number only wait for each other. */
const numberOf = (name: string): number => parseInt(hash('sha256', name).slice(0, 13), 16);

/**
 * The locks of one transaction. To lock a name is to insert its number, since a unique index makes
 * a second insert wait until the first one's transaction ends, even if that has deleted its row.
 * Advisory locks would not do: a server has room for a few thousand, which one batch can need.
 */
export class PostgresLocks implements Locks {
  private readonly held = new Set<number>();

  /** `wanted` collects every name that is asked for. */
  constructor(
    private readonly manager: EntityManager,
    private readonly wanted: Set<string>,
  ) {}

  async take(names: string[]): Promise<boolean> {
    for (const name of names) this.wanted.add(name);
    const missing = new Set(names.map(numberOf).filter((number) => !this.held.has(number)));
    if (missing.size === 0) return false;
    // In order, so that two such calls cannot wait for each other.
    const list = `'{${[...missing].sort((a, b) => a - b).join()}}'::bigint[]`;
    await this.manager.query(
      `INSERT INTO locks SELECT unnest(${list}); DELETE FROM locks WHERE id = ANY(${list})`,
    );
    for (const number of missing) this.held.add(number);
    return true;
  }
}
