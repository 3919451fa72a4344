import { splitOnce } from '../../files/aliases/address.js';
import { MAX_TOP, type CutoverReport, type ListedAddress } from './cutover-schemas.js';
import type { Judgement } from './judge.js';
import { has, Mark, wasAnswered } from './marks.js';
import { Ranking } from './ranking.js';
import type { Count } from './tally.js';
import { verdictOf } from './verdict.js';

/** A count whose key is `outcome identity`, and whose label is `host spelling`. */
export function addressOf({
  key,
  hits,
  marks,
  label,
}: Count): Omit<ListedAddress, 'reason'> & { reason: Judgement['outcome'] } {
  const [outcome, identity] = splitOnce(key, ' ');
  const [host, spelling] = splitOnce(label, ' ');
  return { path: spelling || identity, hits, reason: outcome as Judgement['outcome'], host, marks };
}

/** Builds a report from counted lines and judged addresses. */
export class Summary {
  lines = 0;
  unreadable = 0;
  notMedia = 0;
  readonly missing: Ranking<ListedAddress>;
  private served = 0;
  private readonly hits = { served: 0, missing: 0 };
  private readonly lost: Ranking<CutoverReport['topLost'][number]>;
  private readonly unclear: Ranking<CutoverReport['topUnclear'][number]>;
  private readonly errored: Ranking<CutoverReport['topErrored'][number]>;

  constructor(
    private readonly limit: number,
    isListed: boolean,
  ) {
    this.missing = new Ranking(isListed ? MAX_TOP : limit);
    this.lost = new Ranking(limit);
    this.unclear = new Ranking(limit);
    this.errored = new Ranking(limit);
  }

  /** Gives whether the address is missing. */
  add(count: Count): boolean {
    const { reason, ...address } = addressOf(count);
    const { path, hits, marks } = address;
    if (!wasAnswered(marks)) {
      const isAbsent = count.failures > 0 && (reason === 'unknown' || reason === 'unavailable');
      const list = has(marks, Mark.gone) ? this.lost : this.errored;
      if (isAbsent) list.add({ path, hits: count.failures });
    } else if (reason === 'unclear') {
      this.unclear.add({ path, hits });
    } else if (reason === 'served') {
      this.served += 1;
      this.hits.served += hits;
    } else if (reason !== 'private' || has(marks, Mark.anonymous)) {
      this.missing.add({ ...address, reason });
      this.hits.missing += hits;
      return true;
    }
    return false;
  }

  report(): CutoverReport {
    const { served, lines, hits, unreadable, notMedia } = this;
    const skipped = lines - hits.served - hits.missing;
    const skippedBecause = { unreadable, unanswered: skipped - unreadable - notMedia, notMedia };
    const counts = { served, missing: this.missing.count, skipped, lines, hits, skippedBecause };
    const top = this.missing.top().slice(0, this.limit);
    return {
      verdict: verdictOf(counts),
      ...counts,
      top: top.map(({ path, hits, reason }) => ({ path, hits, reason })),
      lost: this.lost.count,
      topLost: this.lost.top(),
      unclear: this.unclear.count,
      topUnclear: this.unclear.top(),
      errored: this.errored.count,
      topErrored: this.errored.top(),
    };
  }
}
