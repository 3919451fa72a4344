import { isLost } from '../../ingest/ingest-status.js';
import type { EntryView } from '../../ingest/ingest-views.js';
import { hostKey, webUrl } from '../../ingest/links/urls.js';
import { addressKey } from '../../ingest/move/findings.js';
import type { Client, Query } from '../client.js';
import type { Input } from '../input.js';
import { manifestOf, sideIngest } from './side-ingest.js';

const MAX_ANSWERS = 200_000;

/** Fetches files beside a move's main ingest, and remembers what the old server said of each. */
export class OldServer {
  readonly hostsToAllow = new Set<string>();
  /** The ingests that brought files. */
  readonly ingestIds: string[] = [];
  taken = 0;
  private readonly answers = new Map<string, 'served' | 'lost'>();
  private readonly failures = new Map<string, string>();
  private readonly liveHosts = new Set<string>();

  constructor(
    private readonly client: Client,
    private readonly options: Query,
  ) {}

  async download(urls: string[]): Promise<void> {
    if (urls.length === 0) return;
    await this.ingest(manifestOf(urls, 'linked'), {}, (entry) => this.record(entry.source, entry));
  }

  async ingest(body: Input, options: Query, onEntry: (entry: EntryView) => void): Promise<void> {
    const query = { ...this.options, ...options };
    const { ingest, taken } = await sideIngest(this.client, { query, body }, onEntry);
    for (const host of ingest.hostsToAllow) this.hostsToAllow.add(host);
    if (taken > 0) this.ingestIds.push(ingest.id);
    this.taken += taken;
  }

  /** Notes how the download of `url` went. */
  record(url: string, { status, error }: EntryView): void {
    const isServed = ['created', 'updated', 'unchanged'].includes(status);
    const parsed = webUrl(url);
    if (!parsed) return;
    if (isServed) this.liveHosts.add(hostKey(parsed));
    if (this.answers.size + this.failures.size >= MAX_ANSWERS) return;
    if (isServed) this.answers.set(keyOf(parsed), 'served');
    else if (error && isLost(error)) this.answers.set(keyOf(parsed), 'lost');
    else if (error && error.code !== 'host_not_allowed')
      this.failures.set(keyOf(parsed), error.detail);
  }

  answerFor(url: string): 'served' | 'lost' | undefined {
    return this.answers.get(keyOf(webUrl(url)));
  }

  failureOf(url: string): string | undefined {
    return this.failures.get(keyOf(webUrl(url)));
  }

  /** Whether this URL's host gave any file. One that gave none may answer 404 to everything. */
  hasServed(url: string): boolean {
    const parsed = webUrl(url);
    return parsed !== undefined && this.liveHosts.has(hostKey(parsed));
  }
}

const keyOf = (url: URL | undefined): string => (url ? hostKey(url) + addressKey(url.href) : '');
