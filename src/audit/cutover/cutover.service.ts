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
  type ListedAddress,
} from './cutover-schemas.js';
import { FileFaults } from './file-faults.js';
import { Judge } from './judge.js';
import { logLines } from './logs/log-lines.js';
import { LogReader } from './logs/log-reader.js';
import { has, Mark } from './marks.js';
import { RequestCounter } from './request-counter.js';
import { addressOf, Summary } from './summary.js';
import { Tally, type Count } from './tally.js';

/** Each has a bound on its memory, and further ones wait. */
const CHECKS_AT_ONCE = 2;

/** `missing` gives every missing address, the most requested first, until the promise settles. */
export type ListReader = (
  report: CutoverReport,
  missing: AsyncIterable<ListedAddress>,
) => Promise<void>;

/** Tells which media addresses in an old server's log would break if this one took its place. */
@Injectable()
export class CutoverService {
  private readonly limit = pLimit(CHECKS_AT_ONCE);

  constructor(
    private readonly settings: Settings,
    private readonly aliases: AliasesRepository,
    private readonly resolver: FileResolver,
    private readonly faults: FileFaults,
  ) {}

  /**
   * Lines are added up by request, so that each is looked up once, and then by address, since many
   * requests can be spellings of one.
   */
  check(
    chunks: AsyncIterable<Buffer>,
    options: CutoverOptions = {},
    signal?: AbortSignal,
    readList?: ListReader,
  ): Promise<CutoverReport> {
    return this.limit(async () => {
      const requests = new Tally(this.settings.dataDir);
      const addresses = new Tally(this.settings.dataDir);
      const missing = new Tally(this.settings.dataDir);
      const summary = new Summary(options.limit ?? DEFAULT_TOP, readList !== undefined);
      try {
        const host = normalHost(options.host ?? '') ?? '';
        await countRequests(inTurns(logLines(chunks), signal), host, requests, summary);
        const judge = new Judge(this.aliases, this.resolver, await this.faults.finder(), options);
        for await (const counts of inTurns(requests.drain(), signal)) {
          await countAddresses(counts, judge, addresses, summary);
        }
        await requests.close();
        for await (const counts of inTurns(addresses.drain(), signal)) {
          for (const count of counts) if (summary.add(count) && readList) missing.add(count);
          await missing.makeRoom();
        }
        await addresses.close();
        const report = summary.report();
        await readList?.(report, listed(summary.missing.top(), inTurns(missing.drain(), signal)));
        return report;
      } finally {
        await Promise.all([requests.close(), addresses.close(), missing.close()]);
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

async function countRequests(
  log: AsyncIterable<string[]>,
  host: string,
  requests: Tally,
  summary: Summary,
): Promise<void> {
  const reader = new LogReader();
  const counter = new RequestCounter(requests, host);
  for await (const lines of log) {
    for (const line of lines) {
      const reading = reader.read(line);
      if (reading !== 'blank') summary.lines += 1;
      if (reading === 'unreadable') summary.unreadable += 1;
      if (typeof reading !== 'string') counter.add(reading);
    }
    await requests.makeRoom();
  }
}

async function countAddresses(
  counts: Count[],
  judge: Judge,
  addresses: Tally,
  summary: Summary,
): Promise<void> {
  const requests = counts.map(({ key, marks }) => {
    const [host, target] = splitOnce(key, ' ');
    return { host, target, marks };
  });
  const judgements = await judge.judge(requests);
  counts.forEach(({ hits, failures, marks }, n) => {
    const judgement = judgements[n];
    if (!judgement) {
      if (has(marks, Mark.served)) summary.notMedia += hits;
      return;
    }
    const { outcome, identity, spelling } = judgement;
    // Only a spelling that the old server answered is worth fetching.
    const isAnswered = has(marks, Mark.served | Mark.redirected);
    const label = isAnswered
      ? `${requests[n]?.host ?? ''} ${spelling === identity ? '' : spelling}`
      : '';
    addresses.add({ key: `${outcome} ${identity}`, hits, failures, marks, label });
  });
  await addresses.makeRoom();
}

async function* listed(
  top: ListedAddress[],
  all: AsyncIterable<Count[]>,
): AsyncGenerator<ListedAddress> {
  const keyOf = ({ reason, path }: ListedAddress): string => `${reason} ${path}`;
  const given = new Set(top.map(keyOf));
  yield* top;
  for await (const counts of all) {
    for (const address of counts.map(addressOf) as ListedAddress[]) {
      if (!given.has(keyOf(address))) yield address;
    }
  }
}
