import { createReadStream, existsSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';

export const MANIFEST = 'manifest.xml';
/** Its name for as long as a file that it lists may be missing. */
export const UNFINISHED_MANIFEST = 'manifest.unfinished.xml';

/** Which installation wrote a manifest, or `null` if it is not that of an export. */
export async function exportingInstallation(manifest: string): Promise<string | null> {
  const start = await text(createReadStream(manifest, { end: 1000 }));
  return /<manifest export="[^"]+" installation="([^"]*)"/.exec(start)?.[1] ?? null;
}

/** The manifest of the export in a folder, or `null` if it is another kind of folder. */
export async function manifestOfExport(folder: string): Promise<string | null> {
  const paths = [UNFINISHED_MANIFEST, MANIFEST].map((name) => join(folder, name));
  const manifest = paths.find((path) => existsSync(path));
  if (manifest === undefined) return null;
  return (await exportingInstallation(manifest).catch(() => null)) === null ? null : manifest;
}
