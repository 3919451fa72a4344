import type { IngestRow } from '../ingest.entity.js';
import { holdsSecret, withoutCredentials, withoutSignature } from './url-parameters.js';

/** The feed's URL, if it was handed out only to those who had a password or a token. */
export function secretUrlOf({ progress: { paging } }: IngestRow): string | undefined {
  // A signature that a redirect added was handed to anyone who asked.
  const given = [paging?.route[0], paging?.selfUrl];
  return given.find((url) => url !== undefined && holdsSecret(new URL(url)));
}

export const isSecretFeed = (ingest: IngestRow): boolean => secretUrlOf(ingest) !== undefined;

/** Where the feed was fetched from, and where it says that it is. */
export function feedAddresses(ingest: IngestRow): { route: URL[]; self: URL | undefined } {
  const { paging } = ingest.progress;
  const route = paging?.route.map((url) => new URL(url)) ?? [];
  const self = paging?.selfUrl === undefined ? undefined : new URL(paging.selfUrl);
  if (!isSecretFeed(ingest)) return { route: route.map(lasting), self };
  // A token stays in the address, so that it still guards the feed if that is made public here.
  return {
    route: route.map(withoutCredentials),
    self: self && holdsSecret(self) ? withoutCredentials(self) : undefined,
  };
}

function lasting(url: URL): URL {
  const plain = withoutSignature(url);
  // Without its query, this would answer for every other page of the script.
  const isShared = plain.search === '' && /(^\/|\.php|\.aspx?|\/download)$/i.test(url.pathname);
  return isShared ? url : plain;
}
