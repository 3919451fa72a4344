import type { IngestView } from '../ingest-views.js';
import { webUrl } from '../links/urls.js';
import { Group, type Findings } from './findings.js';
import { KINDS, summaryOf, type Step, type StepCode, type Verdict } from './steps.js';

/** What the access logs showed, once everything that could be taken was here. */
export interface LogFindings {
  /** Why they prove nothing, if so. */
  doubt: string | null;
  missing: Group;
  /** Private here, but served to anyone there. */
  hidden: Group;
  /** Served in the logs, and answered with 404 or 410 today. */
  lostSince: Group;
  unclear: Group;
  /** Not here, and logged only with errors such as 503. */
  errored: Group;
  fetched: number;
}

/** Addresses in the logs that look like feeds, and do not answer here. */
export interface FeedFindings {
  /** These list other episodes than the feed that was moved. */
  others: Group;
  /** The old server could not be asked what these give. */
  unasked: Group;
  /** No feed was moved, or these were too many and seldom requested. */
  unchecked: Group;
}

export interface MoveFacts {
  ingest: IngestView;
  findings: Findings;
  /** `unread` if they were given, but the ingest did not get far enough. */
  logs: LogFindings | 'unread' | null;
  feeds?: FeedFindings;
  /** Hosts that later downloads were refused, besides the ingest's own. */
  moreHosts?: string[];
  /** An address on the old site, if the ingest's own `url` is none. */
  siteUrl?: string;
}

export interface MoveOutcome {
  verdict: Verdict;
  summary: string;
  /** These stand in the way of switching off. */
  todo: Step[];
  notes: Step[];
}

type Amount = Pick<Group, 'count' | 'examples'> | number | boolean | undefined;
type Amounts = Partial<Record<StepCode, Amount>>;

/** Says whether the old server can be switched off, and what is left to do. */
export function judgeMove(facts: MoveFacts): MoveOutcome {
  const amounts = { ...ofIngest(facts), ...ofFeed(facts), ...ofEntries(facts), ...ofLogs(facts) };
  const steps = (Object.keys(KINDS) as StepCode[]).flatMap((code): Step[] => {
    const amount = amounts[code] ?? 0;
    const { count, examples } =
      typeof amount === 'object' ? amount : { count: Number(amount), examples: [] };
    return count > 0 ? [{ code, count, text: KINDS[code][1](count), examples }] : [];
  });
  const allows = ({ code }: Step): Verdict => KINDS[code][0];
  const todo = steps.filter((step) => allows(step) !== 'safe');
  const notes = steps.filter((step) => allows(step) === 'safe');
  const verdict = todo[0] ? allows(todo[0]) : 'safe';
  return {
    verdict,
    summary: summaryOf(verdict, todo.length, Boolean(amounts.unseen)),
    todo,
    notes,
  };
}

const listOf = (examples: string[]): Amount => ({ count: examples.length, examples });

function warningsOf({ warnings }: IngestView, isWanted: (kind: string) => boolean): number {
  return warnings.reduce((sum, { kind, count }) => sum + (isWanted(kind) ? count : 0), 0);
}

function ofIngest({ ingest, moreHosts = [] }: MoveFacts): Amounts {
  const { status, error, dialect, dryRun, options } = ingest;
  const warned = (...kinds: string[]): number => warningsOf(ingest, (kind) => kinds.includes(kind));
  const line = error?.line ? `Line ${error.line}: ` : '';
  return {
    damaged: error
      ? listOf([line + error.detail])
      : status === 'failed' ||
        warned('damage_skipped') > 0 ||
        (status === 'completed' && ingest.counts.total === 0),
    unfinished: !['completed', 'partial', 'failed'].includes(status),
    no_attachments: warned('no_attachments'),
    hosts: listOf([...new Set([...ingest.hostsToAllow, ...moreHosts])]),
    more_pages: warned('feed_has_more_pages', 'listing_truncated'),
    linked_left: warned('linked_files_left'),
    copies_left: options.unlisted ? 0 : warned('renditions_left_out'),
    dry_run: dryRun,
    unseen: dialect === 'wxr' && !options.unlisted,
    scripts: warned('scripts_left_out'),
    external: warned('external_files_linked'),
    streams: warned('stream_left'),
    no_source: warned('missing_source'),
    bad_metadata: warned('invalid_metadata'),
  };
}

function ofFeed({ ingest, siteUrl }: MoveFacts): Amounts {
  const { dialect, dryRun, error, feedUrl, options } = ingest;
  if (dialect !== 'feed' || dryRun) return {};
  const warned = (...kinds: string[]): number => warningsOf(ingest, (kind) => kinds.includes(kind));
  const lacksPublicUrl = warned('feed_without_public_url') > 0;
  // Whoever could reach an old site on this machine can reach Stowage there too.
  const isOutOfReach = isLocal(feedUrl) && !isLocal(siteUrl ?? options.url);
  return {
    feed_left:
      (feedUrl === null && !error) || warned('feed_address_unknown', 'feed_address_taken') > 0,
    feed_local: isOutOfReach,
    feed_address: lacksPublicUrl && !isOutOfReach,
    feed_private: warned('feed_private') > 0,
    feed_kept: warned('feed_kept') > 0,
    feed_urls: warned('feed_urls_kept'),
  };
}

const isLocal = (url: unknown): boolean =>
  /^(localhost|127(\.\d+){3}|0\.0\.0\.0|\[::1?\])$/.test(webUrl(String(url))?.hostname ?? '');

/** The ingest's own counts win where they are higher, since not every entry may have been seen. */
function ofEntries({ ingest, findings }: MoveFacts): Amounts {
  const { counts, hostsToAllow } = ingest;
  const atLeast = ({ count, examples }: Group, least: number): Amount => ({
    count: Math.max(count, least),
    examples,
  });
  const [absent, absentCopies] = [new Group(), new Group()];
  for (const { source, isCopy } of findings.absent) (isCopy ? absentCopies : absent).add(source);
  const { failed, refused, lostCopies } = findings;
  const unexplained =
    counts.failed - findings.failures + (hostsToAllow.length > 0 ? 0 : refused.count);
  return {
    failed: atLeast(failed, failed.count + unexplained),
    not_copied: findings.notCopied,
    failed_copies: findings.failedCopies,
    without_alias: atLeast(
      findings.withoutAlias,
      warningsOf(ingest, (kind) => /^alias_|^invalid_alias$/.test(kind)),
    ),
    absent,
    all_lost: findings.lostByAnswer > counts.total / 2 && !hasDownloads(ingest),
    lost: findings.lost,
    given_up: findings.givenUp,
    secrets: findings.secrets,
    lost_copies: {
      count: lostCopies.count + absentCopies.count,
      examples: lostCopies.count > 0 ? lostCopies.examples : absentCopies.examples,
    },
    private: atLeast(
      findings.keptPrivate,
      warningsOf(ingest, (kind) => kind.startsWith('private_')),
    ),
    deleted: atLeast(findings.deleted, counts.skipped),
  };
}

function hasDownloads({ options, counts }: IngestView): boolean {
  const readsFolder = [options.stripPrefix].flat().some((prefix) => webUrl(String(prefix)));
  return !readsFolder && counts.created + counts.updated + counts.unchanged > 0;
}

function ofLogs({ logs, feeds }: MoveFacts): Amounts {
  if (logs === null || logs === 'unread') return { no_log: logs === null };
  const { doubt, missing, hidden, lostSince, unclear, errored, fetched } = logs;
  return {
    bad_log: listOf(doubt === null ? [] : [doubt]),
    missing,
    hidden,
    other_feeds: feeds?.others,
    unasked_feeds: feeds?.unasked,
    site_feeds: feeds?.unchecked,
    lost_since: lostSince,
    unclear,
    errored,
    fetched,
  };
}
