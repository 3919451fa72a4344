import { LRUCache } from 'lru-cache';
import { timings } from '../config/timings.js';
import { isProblem } from '../errors/problem.js';
import { EVERYTHING, type Changes } from './changes.js';

/** Only for a change that nothing announces, such as one made by hand in the database. */
const LONGEST_MS = 300_000;
const ENTRY_BYTES = 200;

export interface RowCacheOptions<Value> {
  /** A change named `<kind>:<key>` drops one entry, and one named `<kind>` drops all. */
  kind: string;
  maxBytes: number;
  bytesOf?: (value: Value) => number;
  /** For how many milliseconds the value may still be used while the database is away. */
  graceOf?: (value: Value) => number;
}

interface Entry<Value> {
  value: Value;
  /** When the read began. */
  readAt: number;
}

/**
 * Keeps what was read until a change drops it. An entry is trusted for one second past the last
 * moment at which it was known to be current, so that is the longest that a change can stay hidden.
 */
export class RowCache<Value> {
  private readonly entries: LRUCache<string, Entry<Value>>;
  private readonly loading = new Map<string, Entry<Promise<Value>>>();
  /** When the latest read that succeeded began. */
  private answeredAt = -Infinity;

  constructor(
    private readonly changes: Changes,
    private readonly options: RowCacheOptions<Value>,
  ) {
    const { kind, maxBytes, bytesOf } = options;
    this.entries = new LRUCache({
      maxSize: maxBytes,
      sizeCalculation: ({ value }, key) => ENTRY_BYTES + key.length + (bytesOf?.(value) ?? 0),
    });
    changes.listen((names) => {
      for (const name of names) {
        if (name === EVERYTHING || name === kind) this.clear();
        else if (name.startsWith(`${kind}:`)) this.drop(name.slice(kind.length + 1));
      }
    });
  }

  /** A hit costs no promise. Callers that miss together share one load. */
  get(key: string, load: (key: string) => Promise<Value>): Value | Promise<Value> {
    const now = performance.now();
    const known = this.entries.get(key);
    if (known && this.isCurrent(known, now)) return known.value;
    const shared = this.loading.get(key);
    if (shared && this.isCurrent(shared, now)) return shared.value;

    // A load that was dropped or overtaken meanwhile answers its callers, and is not kept.
    const end = (): boolean => this.loading.get(key) === loading && this.loading.delete(key);
    const loading: Entry<Promise<Value>> = {
      readAt: now,
      value: load(key).then(
        (value) => {
          this.answeredAt = Math.max(this.answeredAt, now);
          if (end()) this.entries.set(key, { value, readAt: now });
          return value;
        },
        (error: unknown) => {
          end();
          return this.duringOutage(key, error);
        },
      ),
    };
    this.loading.set(key, loading);
    return loading.value;
  }

  private isCurrent(entry: Entry<unknown>, now: number): boolean {
    return this.doubtedFor(entry, now) < timings.rowCache && now - entry.readAt < LONGEST_MS;
  }

  private doubtedFor({ readAt }: Entry<unknown>, now: number): number {
    return now - Math.max(readAt, Math.min(now, this.changes.heardUntil));
  }

  private duringOutage(key: string, error: unknown): Value {
    const known = isProblem(error, 'database_unavailable') ? this.entries.peek(key) : undefined;
    const grace = known && this.options.graceOf?.(known.value);
    // Only if word of changes lasted until the outage, or the row may have changed long before it.
    const { heardUntil } = this.changes;
    const wasHearing = this.answeredAt - heardUntil < timings.rowCache;
    if (grace && wasHearing && performance.now() - heardUntil < grace) return known.value;
    throw error;
  }

  private drop(key: string): void {
    this.entries.delete(key);
    this.loading.delete(key);
  }

  private clear(): void {
    this.entries.clear();
    this.loading.clear();
  }
}
