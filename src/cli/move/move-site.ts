import type { CutoverReport } from '../../audit/cutover/cutover-schemas.js';
import { matcherOf } from '../../audit/cutover/media-rules.js';
import { parseAddress } from '../../files/aliases/address.js';
import { percentDecode } from '../../http/percent-decode.js';
import type { EntryView, IngestView } from '../../ingest/ingest-views.js';
import { webUrl } from '../../ingest/links/urls.js';
import { addressKey, Findings } from '../../ingest/move/findings.js';
import { judgeMove, type MoveOutcome } from '../../ingest/move/verdict.js';
import type { Client } from '../client.js';
import { confirmCopying, mayCopyUnasked } from '../confirm-copying.js';
import { followIngest, ingestPath, startIngest } from '../follow-ingest.js';
import { isUrl } from '../input.js';
import { explainAbsentFiles } from './absent-files.js';
import { DeniedPages } from './denied-pages.js';
import { episodeKey, keepLoggedFeeds } from './logged-feeds.js';
import { takeLoggedMedia } from './logged-media.js';
import { OldServer } from './old-server.js';
import { folderOptions, surveyExport, type ExportSurvey } from './survey.js';
import { findUncopiedUploads } from './uncopied-uploads.js';

export interface MoveRequest {
  /** A URL, or a file that can be read more than once. So can the logs. */
  manifest: string;
  name: string;
  logs: string[];
  files?: string;
  site?: string;
  include?: string[];
  exclude?: string[];
  mode?: string;
  visibility?: string;
  assumeLost?: boolean;
  dryRun?: boolean;
  /** A folder for temporary files. */
  scratch: string;
}

export interface MoveResult extends MoveOutcome {
  ingest: IngestView;
  /** Ingests that brought what the logs name or the folder lacks. */
  otherIngests: string[];
  /** Hosts that kept the old server from being asked for a file. */
  refusedHosts: string[];
  cutover: CutoverReport | null;
}

/** Ingests a site, takes what its logs add, and judges what is left. */
export async function moveSite(client: Client, request: MoveRequest): Promise<MoveResult> {
  const { manifest, name, files, logs, mode, visibility, dryRun, scratch } = request;
  let survey: ExportSurvey | undefined;
  const surveyed = async (): Promise<ExportSurvey> =>
    (survey ??= await surveyExport(client, manifest));
  const folder =
    files === undefined ? undefined : await folderOptions(client, files, await surveyed());
  const query = { ...folder, name, mode, visibility, dryRun, linked: true, publishFeed: true };
  if (await mayCopyUnasked(client, request)) {
    const trial = await startIngest(client, manifest, { ...query, dryRun: true });
    await confirmCopying(client, trial, name);
  }
  const ingest = await followIngest(client, await startIngest(client, manifest, query));

  const isDownloaded = (url: string): boolean =>
    !folder?.stripPrefix.some((prefix) => url.startsWith(prefix));
  const server = new OldServer(client, { visibility, name: `More of ${name}`.slice(0, 500) });
  const isExcluded = excludedBy(request.exclude ?? []);
  const findings = new Findings(isExcluded);
  const deniedPages = new DeniedPages();
  const episodes = new Set<string>();
  let firstUrl: string | undefined;
  for await (const entry of client.items<EntryView>(`${ingestPath(ingest.id)}/entries`)) {
    const url = webUrl(entry.source)?.href;
    firstUrl ??= url;
    if (url !== undefined && isDownloaded(url)) server.record(url, entry);
    if (ingest.dialect === 'wxr') deniedPages.add(entry);
    if (ingest.feedUrl && entry.origin === 'listed') episodes.add(episodeKey(entry));
    findings.add(mode === 'in-place' ? asAbsentIfRemote(entry) : entry);
  }

  // A feed's episodes may lie elsewhere, but with a folder it is known whose files they are.
  const siteUrl =
    request.site ??
    ingest.siteUrl ??
    folder?.stripPrefix[0] ??
    (isUrl(manifest) ? manifest : ((await surveyed()).selfUrl ?? firstUrl));
  const origin = webUrl('/', siteUrl)?.href;
  const uploads = webUrl(ingest.uploadsUrl ?? '')?.pathname ?? '/';
  const belongsInFolder = (url: string): boolean =>
    webUrl(url)?.pathname.startsWith(uploads) ?? true;
  const hasRun =
    !dryRun && ingest.counts.total > 0 && !['cancelled', 'undone'].includes(ingest.status);
  const listedAsAbsent = new Set(findings.absent.map(({ source }) => addressKey(source)));
  await explainAbsentFiles(findings, {
    server: hasRun ? server : null,
    logs,
    siteUrl,
    belongsInFolder,
    assumeLost: request.assumeLost ?? false,
  });

  const checked =
    hasRun && logs.length > 0
      ? await takeLoggedMedia({
          ...{ client, server, logs, origin, isDownloaded, scratch },
          isDeniedPage: await deniedPages.load(client),
          patterns: { include: request.include, exclude: request.exclude },
          folder: folder && { ...folder, unlisted: undefined, mode },
        })
      : undefined;
  if (checked && folder && ingest.uploadsUrl) {
    const uncopied = await findUncopiedUploads({
      ...{ client, server, logs, folder, uploadsUrl: ingest.uploadsUrl },
      isSettled: (url) => isExcluded(url) || listedAsAbsent.has(addressKey(url)),
    });
    for (const url of uncopied) findings.notCopied.add(url);
  }
  const fileId = /\/media\/([^/]+)\/[^/]*$/.exec(ingest.feedUrl ?? '')?.[1];
  const moved = fileId === undefined ? undefined : { fileId, episodes };
  const feeds =
    checked && origin !== undefined
      ? await keepLoggedFeeds({ client, logs, origin, exclude: request.exclude, moved })
      : undefined;
  const refusedHosts = [...server.hostsToAllow];
  const needsServer = (checked?.findings.missing.count ?? 0) > 0;
  const outcome = judgeMove({
    ingest,
    findings,
    feeds,
    siteUrl,
    logs: checked?.findings ?? (logs.length > 0 ? 'unread' : null),
    moreHosts: needsServer ? refusedHosts : [],
  });
  return {
    ...outcome,
    ingest,
    otherIngests: server.ingestIds,
    refusedHosts,
    cutover: checked?.report ?? null,
  };
}

function excludedBy(patterns: string[]): (source: string) => boolean {
  const matches = matcherOf(patterns.map(percentDecode));
  return (source) => {
    const url = webUrl(source);
    return url !== undefined && matches(url.host, parseAddress(url.pathname + url.search));
  };
}

/** A linked file outside the folder cannot be served in place, but a copy can be downloaded. */
function asAbsentIfRemote(entry: EntryView): EntryView {
  const { origin, error, source } = entry;
  if (origin !== 'linked' || error?.code !== 'invalid_source' || !webUrl(source)) return entry;
  return { ...entry, error: { ...error, code: 'source_not_found' } };
}
