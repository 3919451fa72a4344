import { setTimeout as sleep } from 'node:timers/promises';
import type { CollectionView } from '../collections/collection-schemas.js';
import { tallyName } from '../console/ingests/wording.js';
import { concernsOf, lacksSpace } from '../ingest/concerns.js';
import { lacksCopies } from '../ingest/ingest-status.js';
import type { EntryView, IngestView } from '../ingest/ingest-views.js';
import type { Tally } from '../ingest/manifest.js';
import { isFinished } from '../platform/api/job-status.js';
import { errorMessage } from '../platform/errors/problem.js';
import { countOf, formatBytes, formatCount } from '../platform/text/amounts.js';
import { ApiError, pathSegment, type Client, type Query } from './client.js';
import { printCollectionLink } from './collection-link.js';
import { isUrl, openInput } from './input.js';
import { ProgressBar, whileSending, type ProgressUpdate } from './progress.js';
import { readingReport } from './reading-report.js';
import { print, printable, printJson } from './terminal.js';

const SLOWEST_POLL_MS = 300;
const FAILURES_SHOWN = 10;
const OUTCOMES = ['created', 'updated', 'unchanged', 'skipped', 'failed', 'pending'] as const;

export const ingestPath = (id: string): string => `/api/ingests/${pathSegment(id)}`;

/** Sends a manifest, or has the service fetch it if it is a URL. */
export async function startIngest(
  client: Client,
  manifest: string,
  query: Query,
): Promise<IngestView> {
  if (isUrl(manifest))
    return client.json('POST', '/api/ingests', { query: { ...query, url: manifest } });
  const body = await openInput(manifest);
  return whileSending(body, client.json<IngestView>('POST', '/api/ingests', { query, body }));
}

/** Shows an ingest's progress until it ends. Leaving early does not stop it. */
export async function followIngest(client: Client, started: IngestView): Promise<IngestView> {
  const bar = new ProgressBar();
  const howToResume = `The ingest goes on in the service: see "stowage status ${started.id}".`;
  const leave = (): void => {
    bar.clear();
    console.error(`${howToResume} To stop it: stowage cancel ${started.id}`);
    process.exit(130);
  };
  process.once('SIGINT', leave);
  try {
    let ingest = started;
    let shownErrorCode: string | undefined;
    // Polls quickly at first, since hundreds of small manifests may be waiting their turn.
    for (let pause = 10; !isFinished(ingest); pause = Math.min(pause * 1.3, SLOWEST_POLL_MS)) {
      // A running ingest has an error while it is blocked, for example by a full disk.
      if (ingest.error && ingest.error.code !== shownErrorCode) {
        bar.clear();
        console.error(printable(`${ingest.error.detail} (${ingest.error.code})`));
      }
      shownErrorCode = ingest.error?.code;
      bar.show(progressOf(ingest));
      await sleep(pause);
      ingest = await client.json<IngestView>('GET', ingestPath(ingest.id));
    }
    return ingest;
  } catch (cause) {
    throw cause instanceof ApiError ? cause : new Error(`${errorMessage(cause)} ${howToResume}`);
  } finally {
    process.off('SIGINT', leave);
    bar.clear();
  }
}

function progressOf({ counts, bytes }: IngestView): ProgressUpdate {
  const files = { total: counts.total, done: counts.total - counts.pending };
  const label = `${formatCount(files.done)}/${formatCount(files.total)}  ${formatBytes(bytes.done)}`;
  return { label, files, bytes };
}

export function describeCounts(counts: IngestView['counts']): string {
  const outcomes = OUTCOMES.filter((outcome) => counts[outcome] > 0);
  const parts = outcomes.map((outcome) => `${formatCount(counts[outcome])} ${outcome}`);
  return (
    countOf(counts.total, 'entry', 'entries') + (parts.length > 0 ? `: ${parts.join(', ')}` : '')
  );
}

/** Prints how an ingest went, and sets the exit status to 1 if anything is undone or would not fit. */
export async function reportIngest(
  client: Client,
  ingest: IngestView,
  { name, json }: { name?: string; json?: boolean },
): Promise<void> {
  const { id, status, counts, dryRun, hostsToAllow } = ingest;
  if (isFinished(ingest) && status !== 'completed' && status !== 'undone') process.exitCode = 1;
  if (lacksSpace(ingest)) process.exitCode = 1;
  if (json) return printJson(ingest);

  await printOverview(ingest, name);
  if (!isFinished(ingest) || status === 'undone') return;
  if (ingest.collectionId) {
    for await (const collection of client.items<CollectionView>(`${ingestPath(id)}/collections`)) {
      await printCollectionLink(client, collection, '  Collection: ');
    }
  }
  for (const line of readingReport({ ...ingest, warnings: [] })) await print(line);
  for (const warning of ingest.warnings) {
    await print(`  Warning: ${describeWarning(warning)}`);
    for (const path of warning.examples ?? []) await print(`    ${path}`);
    if (warning.kind === 'no_longer_listed')
      await print(`  With their ids: stowage entries ${id} --dropped`);
  }
  for (const concern of concernsOf(ingest)) await print(`  ${concern}`);
  if (counts.failed > 0) {
    const path = `${ingestPath(id)}/entries`;
    for await (const entry of client.items<EntryView>(path, { status: 'failed' }, FAILURES_SHOWN)) {
      const place = entry.line > 0 ? ` on line ${entry.line}` : '';
      await print(`  Failed${place}, ${entry.source}: ${describeNotes(entry)}`);
    }
    if (counts.failed > FAILURES_SHOWN)
      await print(`  All of them: stowage entries ${id} --status failed`);
  }
  if (hostsToAllow.length > 0)
    await print(`  Hosts to add to STOWAGE_FETCH_HOSTS: ${hostsToAllow.join(',')}`);
  if (dryRun) return;
  if (counts.failed > 0 || lacksCopies(ingest.warnings))
    await print(`  Once the causes are put right: stowage retry ${id}`);
  if (counts.failed === 0 && counts.total > 0) await print(`  URLs: stowage entries ${id}`);
}

export async function printOverview(ingest: IngestView, name = ingest.name): Promise<void> {
  const { id, status, dialect, counts, bytes, dryRun, space, feedUrl, undoneFiles } = ingest;
  const what = `${dryRun ? 'dry run' : 'ingest'} ${id} ${status}${dialect ? ` (${dialect})` : ''}`;
  await print(name ? `${name}: ${what}` : what);
  if (!isFinished(ingest)) return;
  if (status === 'undone') return print(`  ${countOf(undoneFiles ?? 0, 'file')} deleted`);
  const read = dryRun ? 'nothing was registered' : `${formatBytes(bytes.done)} read`;
  await print(`  ${describeCounts(counts)}; ${read}`);
  if (space) await print(`  Space: ${describeSpace(space)}`);
  if (feedUrl) await print(`  Feed: ${feedUrl}`);
}

/** A file that was found in a folder has no line. */
function describeWarning({ kind, count, firstLine, bytes }: Tally): string {
  const place = firstLine > 0 ? `, first on line ${firstLine}` : '';
  const size = bytes === undefined ? '' : ` (${formatBytes(bytes)})`;
  return `${kind} × ${formatCount(count)}${size}${place}. ${tallyName(kind)}.`;
}

function describeSpace({ needed, free, unknownSizes }: NonNullable<IngestView['space']>): string {
  const unknown = unknownSizes > 0 ? ` plus ${countOf(unknownSizes, 'file')} of unknown size` : '';
  return `${formatBytes(needed)} needed${unknown}${free === null ? '' : `, ${formatBytes(free)} free`}`;
}

export function describeNotes({ error, warnings }: EntryView): string {
  const notes = error ? [error, ...warnings] : warnings;
  return notes.map(({ code, detail }) => `${detail} (${code})`).join(' ');
}
