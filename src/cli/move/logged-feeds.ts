import type { CutoverReport } from '../../audit/cutover/cutover-schemas.js';
import { stableUrl } from '../../ingest/feeds/other-addresses.js';
import type { EntryView } from '../../ingest/ingest-views.js';
import { hostKey, webUrl } from '../../ingest/links/urls.js';
import { Group } from '../../ingest/move/findings.js';
import type { FeedFindings } from '../../ingest/move/verdict.js';
import { ApiError, type Client, type Query } from '../client.js';
import { ingestPath } from '../follow-ingest.js';
import { textInput } from '../input.js';
import { loggedRequests } from './logged-requests.js';
import { sideIngest } from './side-ingest.js';

const MAX_COUNTED = 10_000;
/** Asking reads every page of a feed, and a site may have a feed for each post. */
const MAX_ASKED = 20;
const ANSWERED = [200, 206, 301, 302, 303, 304, 307, 308];
const FEED_PATH = /\/(?:feeds?|rss2?|atom)(?:\.\w+|\/[\w-]*)?\/?$|\.(?:rss|atom|xml)$/i;
const FEED_QUERY = /(?:^|&)(?:feed=|(?:format|type)=(?:rss|atom|feed))/i;
const NO_PODCAST =
  /sitemap|\/comments\/feed|=comments-|\/(?:wlwmanifest|browserconfig|crossdomain|opensearch)\.xml$/i;
const NO_FEED = ['manifest_not_xml', 'manifest_unrecognised', 'manifest_empty'];

export interface FeedCheck {
  client: Client;
  logs: string[];
  /** The top of the old site. */
  origin: string;
  exclude: Query[string];
  /** The feed that was published, and the `episodeKey` of each of its enclosures. */
  moved: { fileId: string; episodes: Set<string> } | undefined;
}

export function episodeKey({ source }: EntryView): string {
  const url = webUrl(source);
  return url ? stableUrl(url).href : source;
}

/**
 * Apps poll whichever address they subscribed to, and the cutover check judges no feeds. So each
 * logged address that gives the moved feed's episodes becomes its alias, and the others are named.
 */
export async function keepLoggedFeeds(check: FeedCheck): Promise<FeedFindings> {
  const { client, origin, moved } = check;
  const [others, unasked, unchecked] = [new Group(), new Group(), new Group()];
  let asked = 0;
  for (const target of await unserved(check, await loggedFeeds(check))) {
    if (!moved || asked >= MAX_ASKED) {
      unchecked.add(target);
      continue;
    }
    // An alias added just now also answers with other parameters.
    if (asked > 0 && (await unserved(check, [target])).length === 0) continue;
    asked += 1;
    const url = new URL(origin).origin + target;
    try {
      const episodes = await episodesAt(client, url);
      const isSame =
        episodes.size === moved.episodes.size &&
        [...episodes].every((episode) => moved.episodes.has(episode));
      if (isSame) await addAlias(client, moved.fileId, url);
      else if (episodes.size > 0) others.add(url);
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      unasked.add(`${target}: ${error.detail}`);
    }
  }
  return { others, unasked, unchecked };
}

/** The most requested come first. */
async function loggedFeeds({ logs, origin }: FeedCheck): Promise<string[]> {
  const site = hostKey(new URL(origin));
  const hits = new Map<string, number>();
  for await (const requests of loggedRequests(logs)) {
    for (const { host, target, status, contentType = '' } of requests) {
      const [path = '', query = ''] = target.split('?', 2);
      const isFeed =
        FEED_PATH.test(path) || FEED_QUERY.test(query) || /(rss|atom)\+xml/i.test(contentType);
      if (!isFeed || !ANSWERED.includes(status) || NO_PODCAST.test(target)) continue;
      const named = host === '' ? undefined : webUrl(`http://${host.replace(/:443$/, '')}`);
      if (named && hostKey(named) !== site) continue;
      // Parameters may differ in every request, so they get only half of the room.
      if (hits.has(target) || hits.size < (query ? MAX_COUNTED / 2 : MAX_COUNTED))
        hits.set(target, (hits.get(target) ?? 0) + 1);
    }
  }
  return [...hits].sort(([, a], [, b]) => b - a).map(([target]) => target);
}

async function unserved(
  { client, origin, exclude }: FeedCheck,
  targets: string[],
): Promise<string[]> {
  if (targets.length === 0) return [];
  const { top } = await client.json<CutoverReport>('POST', '/api/cutover-checks', {
    query: { host: new URL(origin).host, include: '*', exclude, limit: MAX_COUNTED },
    body: textInput('A list of feeds', targets.join('\n')),
  });
  const ranks = new Map(targets.map((target, at) => [target, at]));
  return top
    .filter(({ reason }) => reason === 'unknown')
    .map(({ path }) => path)
    .sort((a, b) => (ranks.get(a) ?? 0) - (ranks.get(b) ?? 0));
}

/** Empty if the address is gone, or gives no feed. Throws an `ApiError` if that cannot be told. */
async function episodesAt(client: Client, url: string): Promise<Set<string>> {
  const episodes = new Set<string>();
  try {
    const query = { url, linked: true, dryRun: true };
    const { ingest } = await sideIngest(client, { query }, (entry) => {
      if (entry.origin === 'listed') episodes.add(episodeKey(entry));
    });
    if (ingest.error) throw new ApiError(422, ingest.error.code, ingest.error.detail);
    return ingest.dialect === 'feed' ? episodes : new Set();
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    const { httpStatus, ingest } = error.facts as { httpStatus?: number; ingest?: { id: string } };
    if (ingest) await client.json('DELETE', ingestPath(ingest.id));
    const isNone = NO_FEED.includes(error.code) || httpStatus === 404 || httpStatus === 410;
    if (isNone && episodes.size === 0) return episodes;
    throw error;
  }
}

async function addAlias(client: Client, fileId: string, url: string): Promise<void> {
  const path = `/api/files/${fileId}`;
  const { aliases } = await client.json<{ aliases: unknown[] }>('GET', path);
  await client.json('PATCH', path, { json: { aliases: [...aliases, url] } });
}
