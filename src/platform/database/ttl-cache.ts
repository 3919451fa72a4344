import { timings } from '../config/timings.js';

/**
 * Remembers what was read for at most a second, which is how long another node's change may take
 * to show here. A local write clears it. Its size is bounded by one second's worth of requests.
 */
export class TtlCache<Value> {
  private values = new Map<string, Value | Promise<Value>>();
  private startedAt = 0;

  /** A hit costs no promise. Callers that miss together share one load. */
  get(key: string, load: (key: string) => Promise<Value>): Value | Promise<Value> {
    const now = performance.now();
    if (now - this.startedAt >= timings.rowCache) {
      this.clear();
      this.startedAt = now;
    }
    // A load that outlasts a clearing lands in the map that was thrown away.
    const values = this.values;
    const known = values.get(key);
    if (known !== undefined) return known;
    const loading = load(key);
    values.set(key, loading);
    loading.then(
      (value) => values.set(key, value),
      () => values.delete(key),
    );
    return loading;
  }

  clear(): void {
    this.values = new Map();
  }
}
