import { createReadStream } from 'node:fs';
import { readManifest } from '../../ingest/read-manifest.js';
import { printable } from '../terminal.js';

export interface ListedFile {
  id: string;
  /** In the export's folder, with `/` between its parts. */
  path: string;
  size: number;
  sha256: string;
  modified: Date;
  isPrivate: boolean;
}

/** An edited manifest, or a server that is not what it seems, must not reach any other file. */
const OWN_PATH = /^(public|private)(\/[^./\\:][^/\\:]*)+$/;

/** Reads an export's manifest as an ingest will. Fails unless all of it can be read. */
export async function* listedFiles(
  manifest: string,
  onCollection?: () => void,
): AsyncGenerator<ListedFile, void> {
  const unusable = (why: string): Error =>
    new Error(printable(`${manifest} cannot be used. ${why} Export to a new folder.`));
  const reading = readManifest(createReadStream(manifest), { structure: Boolean(onCollection) });
  for await (const entries of reading) {
    for (const { kind } of reading.takeStructure()) if (kind === 'collection') onCollection?.();
    for (const entry of entries) {
      const { id, source: path, size = 0, sha256, modified, line } = entry;
      if (!id || !sha256 || !modified || !OWN_PATH.test(path)) {
        throw unusable(`Line ${line} is not as an export writes it.`);
      }
      const isPrivate = entry.private ?? false;
      yield { id, path, size, sha256, modified: new Date(modified), isPrivate };
    }
  }
  const { error } = reading.summary();
  if (error && error.code !== 'manifest_empty') throw unusable(error.detail);
}
