import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { CutoverReport } from '../../audit/cutover/cutover-schemas.js';
import { explainVerdict, verdictOf } from '../../audit/cutover/verdict.js';
import { webUrl } from '../../ingest/links/urls.js';
import { Group } from '../../ingest/move/findings.js';
import type { LogFindings } from '../../ingest/move/verdict.js';
import type { Client, Query } from '../client.js';
import { openLogs } from '../cutover.js';
import { openInput } from '../input.js';
import { whileSending } from '../progress.js';
import type { OldServer } from './old-server.js';

const ROUTE = '/api/cutover-checks';
/** The most that a check lists. */
const LIMIT = 10_000;

export interface LogCheck {
  client: Client;
  server: OldServer;
  logs: string[];
  /** `include` and `exclude`. */
  patterns: Query;
  /** The top of the old site, if it is known. */
  origin: string | undefined;
  /** The options that read from the folder, if there is one. */
  folder: Query | undefined;
  /** Whether an ingest with those options downloads this URL. */
  isDownloaded(url: string): boolean;
  /** Whether an address is only the page of a file that the old server denied. */
  isDeniedPage(address: string): boolean;
  scratch: string;
}

/** Takes the media that the logs show was served, and then checks the logs again. */
export async function takeLoggedMedia(
  check: LogCheck,
): Promise<{ report: CutoverReport; findings: LogFindings }> {
  const before = check.server.taken;
  let report = await checkLogs(check);
  if (report.missing > 0 && (check.origin ?? check.folder)) {
    await takeMissing(check);
    if (check.server.taken > before) report = await checkLogs(check);
  }
  return {
    report,
    findings: { ...sortMissing(report, check), fetched: check.server.taken - before },
  };
}

const queryOf = ({ patterns, origin }: LogCheck): Query => ({
  ...patterns,
  host: webUrl(origin)?.host,
});

async function checkLogs(check: LogCheck): Promise<CutoverReport> {
  const body = await openLogs(check.logs);
  const query = { ...queryOf(check), limit: LIMIT };
  return whileSending(body, check.client.json<CutoverReport>('POST', ROUTE, { query, body }));
}

async function takeMissing(check: LogCheck): Promise<void> {
  const { client, server, origin, folder } = check;
  const body = await openLogs(check.logs);
  const query = { ...queryOf(check), format: 'manifest' };
  const response = await whileSending(body, client.request('POST', ROUTE, { query, body }));
  const manifest = join(check.scratch, 'missing.xml');
  await pipeline(client.chunks(response), createWriteStream(manifest));

  const notInFolder: string[] = [];
  await server.ingest(await openInput(manifest), { ...folder, baseUrl: origin }, (entry) => {
    const url = webUrl(`./${entry.source}`, origin)?.href;
    if (url === undefined) return;
    const isInPlace = folder?.mode === 'in-place';
    if (check.isDownloaded(url) && !isInPlace) server.record(url, entry);
    else if (entry.error && notInFolder.length < LIMIT) notInFolder.push(url);
  });
  await server.download(notInFolder);
}

function sortMissing(report: CutoverReport, check: LogCheck): Omit<LogFindings, 'fetched'> {
  const { server, origin } = check;
  const [missing, hidden, lostSince, unclear] = [
    new Group(),
    new Group(),
    new Group(),
    new Group(),
  ];
  for (const { path, reason } of report.top) {
    if (reason === 'private' && check.isDeniedPage(path)) continue;
    const url = webUrl(`.${path}`, origin)?.href ?? '';
    const why = reason === 'unknown' ? server.failureOf(url) : `Its file here is ${reason}.`;
    const isGone =
      reason === 'unknown' && server.answerFor(url) === 'lost' && server.hasServed(url);
    if (reason === 'private') hidden.add(path);
    else if (isGone) lostSince.add(path);
    else missing.add(why === undefined ? path : `${path}: ${why}`);
  }
  missing.count += report.missing - report.top.length;
  for (const { path } of report.topUnclear) unclear.add(path);
  unclear.count = report.unclear;
  const errored = new Group();
  for (const { path } of report.topErrored) errored.add(path);
  errored.count = report.errored;
  const rest = { ...report, missing: 0 };
  const isDoubtful = missing.count + hidden.count === 0 && verdictOf(rest) !== 'safe';
  return {
    doubt: isDoubtful ? explainVerdict(rest) : null,
    missing,
    hidden,
    lostSince,
    unclear,
    errored,
  };
}
