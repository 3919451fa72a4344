import type { Service } from './service.js';

/** The value of one series, such as `stowage_processes`, or 0 if it has none yet. */
export async function metricOf(service: Service, series: string): Promise<number> {
  const lines: string[] = (await service.ok('GET', '/metrics')).split('\n');
  return Number(lines.find((line) => line.startsWith(`${series} `))?.slice(series.length) ?? 0);
}
