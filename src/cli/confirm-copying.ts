import { createInterface } from 'node:readline/promises';
import type { IngestView } from '../ingest/ingest-views.js';
import { countOf, formatBytes } from '../platform/text/amounts.js';
import type { Client } from './client.js';
import { followIngest, ingestPath } from './follow-ingest.js';
import { listRoots } from './manifest-place.js';
import { printable } from './terminal.js';

/** Whether someone is there to ask, and an ingest with these flags could copy in-place files. */
export async function mayCopyUnasked(
  client: Client,
  { mode, dryRun }: { mode?: string; dryRun?: boolean },
): Promise<boolean> {
  if (mode !== undefined || dryRun || !process.stdin.isTTY || !process.stderr.isTTY) return false;
  return (await listRoots(client)).some(({ servesFiles }) => servesFiles);
}

/**
 * Follows a dry run, and asks if it would copy files that are served in place. Gives whether it
 * asked, and throws unless the answer is yes.
 */
export async function confirmCopying(
  client: Client,
  dryRun: IngestView,
  name: string,
  areMoreToCome = false,
): Promise<boolean> {
  const { id, warnings } = await followIngest(client, dryRun);
  await client.json('DELETE', ingestPath(id));
  const copied = warnings.find(({ kind }) => kind === 'mode_changed');
  if (!copied) return false;
  const amount = `${countOf(copied.count, 'file')} (${formatBytes(copied.bytes ?? 0)})`;
  console.error(
    printable(`${name} lists ${amount} served in place. Without --mode, an ingest copies them.`),
  );
  const others = areMoreToCome ? ', and those of the other manifests,' : '';
  if (await isAgreed(`Copy them${others} into the store? [y/N] `)) return true;
  throw new Error('Nothing was copied. To go on serving them from the root, add --mode in-place.');
}

async function isAgreed(question: string): Promise<boolean> {
  const lines = createInterface({ input: process.stdin, terminal: false });
  process.stderr.write(question);
  try {
    for await (const line of lines) return /^y(es)?$/i.test(line.trim());
    return false;
  } finally {
    lines.close();
  }
}
