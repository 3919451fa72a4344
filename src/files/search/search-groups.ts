import { Injectable } from '@nestjs/common';
import { Database, type Transaction } from '../../platform/database/database.js';
import { limitThatFits } from '../../platform/database/row-sizes.js';
import { HandlesJobs, type Job, type JobHandler, type NewJob } from '../../platform/jobs/job.js';
import { gramsOfTexts, groupOf, seqsOfGroup } from './grams.js';
import { SearchRepository } from './search.repository.js';

/** A process leaves no more than these to the job, since every search reads them meanwhile. */
const GROUPS_AT_ONCE = 64;

/** Renews the grams of groups whose texts have changed, after the commits that changed them. */
@Injectable()
@HandlesJobs({ name: 'renew-search-groups', concurrency: 1 })
export class SearchGroups implements JobHandler<null> {
  private readonly madeStale = new Set<number>();

  constructor(
    private readonly database: Database,
    private readonly rows: SearchRepository,
  ) {}

  /** Has every search read the groups of these files, until they are renewed. */
  async markStale(tx: Transaction, seqs: number[]): Promise<void> {
    const numbers = [...new Set(seqs.map(groupOf))];
    await this.rows.in(tx).markStale(numbers);
    tx.afterCommit(() => {
      for (const number of numbers) this.madeStale.add(number);
      if (this.madeStale.size < GROUPS_AT_ONCE) return;
      // What fails here is left to the job, which reports it.
      this.renew([...this.madeStale]).catch(() => undefined);
      this.madeStale.clear();
    });
  }

  async findWork(): Promise<NewJob<null>[]> {
    return (await this.rows.staleGroups(0, 1)).length > 0 ? [{ key: 'groups', data: null }] : [];
  }

  /** It need not hold its job, since any process may renew a group at any time. */
  async run({ signal }: Pick<Job<null>, 'signal'>): Promise<void> {
    for (let from = 0; ;) {
      const numbers = await this.rows.staleGroups(from, GROUPS_AT_ONCE);
      await this.renew(numbers);
      if (numbers.length < GROUPS_AT_ONCE) return;
      from = Math.max(...numbers) + 1;
      signal.throwIfAborted();
    }
  }

  private async renew(numbers: number[]): Promise<void> {
    // SQLite's index writes a new segment whenever the numbers go back.
    const left = numbers.toSorted((a, b) => a - b);
    while (left.length > 0) {
      const sizes = await this.rows.groupSizes(left.slice(0, GROUPS_AT_ONCE));
      const some = left.splice(0, limitThatFits(sizes, GROUPS_AT_ONCE));
      await this.database.write((tx) => this.renewIn(tx, some));
      await new Promise(setImmediate);
    }
  }

  /** The marks go before the texts are read, so a change that is not seen keeps its mark. */
  private async renewIn(tx: Transaction, numbers: number[]): Promise<void> {
    const rows = this.rows.in(tx);
    const taken = await rows.takeStale(numbers);
    if (taken.length === 0) return;
    const texts = new Map(taken.map((number): [number, string[]] => [number, []]));
    for (const { seq, text } of await rows.texts(taken.flatMap(seqsOfGroup))) {
      texts.get(groupOf(seq))?.push(text);
    }
    const groups = [...texts].filter(([, own]) => own.length > 0);
    await rows.saveGroups(groups.map(([number, own]) => ({ number, grams: gramsOfTexts(own) })));
    await rows.deleteGroups(taken.filter((number) => texts.get(number)?.length === 0));
  }
}
