import type { MediaStats } from '../../media/media-stats.js';
import type { Traffic } from './traffic.js';

/** What one process has served, or several together, by name. */
export interface ServingCounts {
  /** By area, a space and status. */
  requests: Record<string, number>;
  counters: Record<string, number>;
  /** These end with their process. */
  gauges: Record<string, number>;
}

export function countsOf(traffic: Traffic, media: MediaStats, variantHits: number): ServingCounts {
  const requests: Record<string, number> = {};
  for (const [area, byStatus] of traffic.requests) {
    for (const [status, count] of byStatus) requests[`${area} ${status}`] = count;
  }
  const { bytesSent, cacheHits, cacheMisses, answersReplayed, answersDecided, cacheBytes } = media;
  return {
    requests,
    counters: {
      bytesRead: traffic.total('bytesRead'),
      bytesWritten: traffic.total('bytesWritten'),
      ...{ bytesSent, cacheHits, cacheMisses, answersReplayed, answersDecided, variantHits },
    },
    gauges: {
      connections: traffic.connections,
      cacheBytes,
      processes: 1,
      residentBytes: process.memoryUsage.rss(),
    },
  };
}

export function sumOf(all: ServingCounts[]): ServingCounts {
  const sum: ServingCounts = { requests: {}, counters: {}, gauges: {} };
  for (const part of ['requests', 'counters', 'gauges'] as const) {
    for (const [name, value] of all.flatMap((counts) => Object.entries(counts[part]))) {
      sum[part][name] = (sum[part][name] ?? 0) + value;
    }
  }
  return sum;
}

export const lastingPartOf = (counts: ServingCounts): ServingCounts => ({ ...counts, gauges: {} });
