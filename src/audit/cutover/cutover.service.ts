import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { normalHost, splitOnce } from '../../files/aliases/address.js';
import { AliasesRepository } from '../../files/aliases/aliases.repository.js';
import { FileResolver } from '../../media/file-resolver.js';
import { Settings } from '../../platform/config/settings.js';
import {
  DEFAULT_TOP,
  type CutoverOptions,
  type CutoverReport,
  type MissingAddress,
} from './cutover-schemas.js';
import { Judge, type Verdict } from './judge.js';
import { readLine } from './log-line.js';
import { logLines } from './log-lines.js';
import { Tally } from './tally.js';

/** Each has a bound on its memory, and further ones wait. */
const CHECKS_AT_ONCE = 2;

/** Tells which media addresses in an old server's log would break if this one took its place. */
@Injectable()
export class CutoverService {
  private readonly limit = pLimit(CHECKS_AT_ONCE);

  constructor(
    private readonly settings: Settings,
    private readonly aliases: AliasesRepository,
    private readonly resolver: FileResolver,
  ) {}

  /**
   * Lines are added up by request, so that each is looked up once, and then by address, since many
   * requests can be spellings of one.
   */
  check(
    chunks: AsyncIterable<Buffer>,
    options: CutoverOptions = {},
    signal?: AbortSignal,
  ): Promise<CutoverReport> {
    return this.limit(async () => {
      const requests = new Tally(this.settings.dataDir);
      const addresses = new Tally(this.settings.dataDir);
      const judge = new Judge(this.aliases, this.resolver, options);
      const report = emptyReport();
      const host = normalHost(options.host ?? '') ?? '';
      try {
        for await (const lines of inTurns(logLines(chunks), signal)) {
          countLines(lines, host, requests, report);
          await requests.makeRoom();
        }
        for await (const counts of inTurns(requests.drain(), signal)) {
          const hits = counts.map(({ key }) => splitOnce(key, ' '));
          const verdicts = await judge.verdictsOn(hits.map(([host, target]) => ({ host, target })));
          counts.forEach(({ hits }, n) => countVerdict(verdicts[n], hits, addresses, report));
          await addresses.makeRoom();
        }
        await requests.close();
        await sumUp(inTurns(addresses.drain(), signal), options.limit ?? DEFAULT_TOP, report);
        return report;
      } finally {
        await Promise.all([requests.close(), addresses.close()]);
      }
    });
  }
}

/** Awaiting SQLite or a full buffer never yields, and requests must get their turn. */
async function* inTurns<Item>(
  items: AsyncIterable<Item>,
  signal?: AbortSignal,
): AsyncGenerator<Item> {
  for await (const item of items) {
    signal?.throwIfAborted();
    yield item;
    await new Promise(setImmediate);
  }
}

function emptyReport(): CutoverReport {
  return {
    served: 0,
    missing: 0,
    skipped: 0,
    top: [],
    lines: 0,
    hits: { served: 0, missing: 0 },
    skippedBecause: { unreadable: 0, unanswered: 0, notMedia: 0 },
  };
}

function countLines(lines: string[], host: string, requests: Tally, report: CutoverReport): void {
  for (const line of lines) {
    const reading = readLine(line);
    if (reading === 'blank') continue;
    report.lines += 1;
    if (typeof reading === 'string') report.skippedBecause[reading] += 1;
    else requests.add(`${reading.host || host} ${reading.target}`);
  }
}

function countVerdict(
  verdict: Verdict | null | undefined,
  hits: number,
  addresses: Tally,
  report: CutoverReport,
): void {
  if (!verdict) {
    report.skippedBecause.notMedia += hits;
    return;
  }
  const { outcome, identity, spelling } = verdict;
  addresses.add(`${outcome} ${identity}`, hits, spelling === identity ? '' : spelling);
}

const byHits = (a: MissingAddress, b: MissingAddress): number =>
  b.hits - a.hits || (a.path < b.path ? -1 : 1);

async function sumUp(
  addresses: ReturnType<Tally['drain']>,
  limit: number,
  report: CutoverReport,
): Promise<void> {
  const { top } = report;
  /** The last of the best so far. Most addresses rank below it. */
  let threshold: MissingAddress | undefined;
  for await (const counts of addresses) {
    for (const { key, hits, label } of counts) {
      const [outcome, identity] = splitOnce(key, ' ') as [Verdict['outcome'], string];
      const side = outcome === 'served' ? 'served' : 'missing';
      report[side] += 1;
      report.hits[side] += hits;
      if (outcome === 'served') continue;
      const address = { path: label || identity, hits, reason: outcome };
      if (!threshold || byHits(address, threshold) < 0) top.push(address);
    }
    if (top.length < 2 * limit) continue;
    top.sort(byHits).splice(limit);
    threshold = top.at(-1);
  }
  top.sort(byHits).splice(limit);
  report.skipped = report.lines - report.hits.served - report.hits.missing;
}
