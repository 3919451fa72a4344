import type { Problem } from '../platform/errors/problem.js';
import type { Progress } from './ingest.entity.js';

const MAX_HOSTS_NAMED = 1000;

/** Notes the host, if the problem is that one was refused. */
export function noteRefusedHost(progress: Progress, { members: { host } }: Problem): void {
  if (typeof host !== 'string') return;
  const hosts = new Set(progress.hostsToAllow).add(host);
  progress.hostsToAllow = [...hosts].slice(0, MAX_HOSTS_NAMED);
}
