import { hasMediaExtension } from '../../audit/cutover/media-rules.js';
import type { EntryView } from '../../ingest/ingest-views.js';
import { addressKey } from '../../ingest/move/findings.js';
import { pathSegment, type Client } from '../client.js';

const keyOf = (address: string): string => addressKey(address).replace(/\/(?=\?|$)/, '');

/**
 * WordPress shows anyone the page of an attachment that .htaccess denies. A log's 200 for that page
 * does not mean that the file was handed out, and is no reason to make it public.
 */
export class DeniedPages {
  private readonly files: { fileId: string; source: string }[] = [];

  add({ origin, fileId, source, warnings }: EntryView): void {
    const isDenied = warnings.some(({ code }) => code === 'private_denied');
    if (origin === 'listed' && isDenied && fileId) this.files.push({ fileId, source });
  }

  /** Gives a test of whether a logged address is such a page. */
  async load(client: Client): Promise<(address: string) => boolean> {
    const pages = new Set<string>();
    for (const { fileId, source } of this.files) {
      const { aliases } = await client.json<{ aliases: { path: string }[] }>(
        'GET',
        `/api/files/${pathSegment(fileId)}`,
      );
      for (const key of aliases.map(({ path }) => keyOf(path)))
        if (key !== keyOf(source) && !hasMediaExtension(key)) pages.add(key);
    }
    return (address) => pages.has(keyOf(address));
  }
}
