import { LRUCache } from 'lru-cache';
import type { Problem } from '../../platform/errors/problem.js';
import { downloadFailed, TimeoutError, type RetryableError } from './download-failure.js';

interface Outage {
  since: number;
  failures: number;
  /** The first few addresses that failed. */
  targets: Set<string>;
  last: RetryableError;
  lastAt: number;
}

export interface HealthOptions {
  /** A server is down once this many requests in a row have failed, over at least `downAfterMs`. */
  failures: number;
  downAfterMs: number;
  /** How long a server that is down and silent is not asked. */
  restMs: number;
  /** An outage with no new failure for this long is taken to be over. */
  forgetAfterMs: number;
}

/** A few broken files say nothing of their server. */
const DISTINCT_TARGETS = 3;

/** Notices a server that is down, so that its remaining files fail without waiting for it. */
export class HostHealth {
  private readonly outages: LRUCache<string, Outage>;

  constructor(private readonly options: HealthOptions) {
    this.outages = new LRUCache({ max: 1000, ttl: options.forgetAfterMs });
  }

  answered(url: URL): void {
    this.outages.delete(url.origin);
  }

  /** Gives the problem to end with if the server is down, when another attempt is of no use. */
  failed(url: URL, last: RetryableError): Problem | null {
    const now = performance.now();
    const before = this.outages.get(url.origin);
    const { since = now, failures = 0, targets = new Set<string>() } = before ?? {};
    if (targets.size < DISTINCT_TARGETS) targets.add(url.pathname + url.search);
    const outage = { since, failures: failures + 1, targets, last, lastAt: now };
    this.outages.set(url.origin, outage);
    return this.isDown(outage) ? serverDown(url, last.message, last.httpStatus) : null;
  }

  /** A server that fails quickly is still asked once for each file, which notices its return. */
  checkWorthAsking(url: URL): void {
    const outage = this.outages.get(url.origin);
    if (!outage || !this.isDown(outage) || !(outage.last instanceof TimeoutError)) return;
    if (performance.now() - outage.lastAt >= this.options.restMs) return;
    throw serverDown(url, `it was not tried, because for other files ${outage.last.message}`);
  }

  private isDown({ since, lastAt, failures, targets }: Outage): boolean {
    return (
      failures >= this.options.failures &&
      targets.size >= DISTINCT_TARGETS &&
      lastAt - since >= this.options.downAfterMs
    );
  }
}

function serverDown(url: URL, reason: string, httpStatus?: number): Problem {
  return downloadFailed(url, `${reason}. ${url.host} is down; retry when it is back.`, httpStatus);
}
