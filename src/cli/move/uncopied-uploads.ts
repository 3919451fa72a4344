import { hasMediaExtension } from '../../audit/cutover/media-rules.js';
import { webUrl } from '../../ingest/links/urls.js';
import type { Client } from '../client.js';
import { loggedRequests, SERVED } from './logged-requests.js';
import type { OldServer } from './old-server.js';
import { manifestOf, sideIngest } from './side-ingest.js';
import type { FolderOptions } from './survey.js';

/** One missing file shows that a folder is incomplete, so a sample is enough. */
const MAX_UPLOADS = 100_000;

export interface UploadsCheck {
  client: Client;
  server: OldServer;
  logs: string[];
  folder: FolderOptions;
  uploadsUrl: string;
  /** Given up by the user, or already looked into. */
  isSettled(url: string): boolean;
}

/**
 * The logged uploads that the old server has and the folder lacks. They may be here from an earlier
 * move, but they show that the copy is incomplete, so others that nothing names are missing too.
 */
export async function findUncopiedUploads(check: UploadsCheck): Promise<string[]> {
  const { client, server, folder } = check;
  const logged = await loggedUploads(check);
  if (logged.length === 0) return [];
  const query = { ...folder, unlisted: undefined, dryRun: true };
  const absent: string[] = [];
  await sideIngest(client, { query, body: manifestOf(logged, 'linked') }, ({ source, error }) => {
    if (error?.code === 'source_not_found') absent.push(source);
  });
  await server.download(absent.filter((url) => !server.answerFor(url) && !server.failureOf(url)));
  return absent.filter((url) => server.answerFor(url) === 'served');
}

async function loggedUploads(check: UploadsCheck): Promise<string[]> {
  const uploads = webUrl(check.uploadsUrl);
  if (!uploads) return [];
  const urls = new Set<string>();
  for await (const requests of loggedRequests(check.logs)) {
    for (const { status, target } of requests) {
      const path = SERVED.includes(status) ? webUrl(target, uploads.href)?.pathname : undefined;
      if (!path?.startsWith(uploads.pathname) || !hasMediaExtension(path)) continue;
      if (urls.size < MAX_UPLOADS) urls.add(uploads.origin + path);
    }
  }
  return [...urls].filter((url) => !check.isSettled(url));
}
