import type { CollectionEmbed, CollectionView } from '../collections/collection-schemas.js';
import { countOf } from '../platform/text/amounts.js';
import { pathSegment, type Client } from './client.js';
import { print } from './terminal.js';

export const collectionPath = (id: string): string => `/api/collections/${pathSegment(id)}`;

/** A link to private files is a secret, so it says how to get one and does not print it. */
export async function printCollectionLink(
  client: Client,
  { id, title, partCount, url }: CollectionView,
  start: string,
): Promise<void> {
  await print(`${start}${title} (${countOf(partCount, 'part')}): ${url}`);
  const { expiresAt } = await client.json<CollectionEmbed>('GET', `${collectionPath(id)}/embed`);
  if (expiresAt !== null) {
    await print(`  It has no public file, so it needs a link: stowage collection link ${id}`);
  }
}
