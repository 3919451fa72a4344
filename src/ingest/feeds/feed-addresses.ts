import type { IngestRow } from '../ingest.entity.js';
import { holdsSecret, withoutSecrets } from './url-parameters.js';

/** Whether the feed was handed out only to those who had a password or a token. */
export function isSecretFeed({ progress: { paging } }: IngestRow): boolean {
  // A signature that a redirect added was handed to anyone who asked.
  const given = [paging?.route[0], paging?.selfUrl];
  return given.some((url) => url !== undefined && holdsSecret(new URL(url)));
}

/** Where the feed was fetched from, and where it says that it is. Secrets are left out. */
export function feedAddresses({ progress: { paging } }: IngestRow): {
  route: URL[];
  self: URL | undefined;
} {
  const addressOf = (given: string): URL => {
    const url = new URL(given);
    const plain = withoutSecrets(url);
    // Without its query, this would answer for every other page of the script.
    const isShared = plain.search === '' && /(^\/|\.php|\.aspx?|\/download)$/i.test(url.pathname);
    return isShared ? new URL(url.origin + url.pathname + url.search) : plain;
  };
  return {
    route: paging?.route.map(addressOf) ?? [],
    self: paging?.selfUrl === undefined ? undefined : addressOf(paging.selfUrl),
  };
}
