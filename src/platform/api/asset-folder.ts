import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export interface AssetFiles {
  /** Changes when any asset does, so that browsers can cache them indefinitely. */
  version: string;
  contents: Map<string, Buffer>;
}

/** Reads a folder when it is first asked for. `packaged` adds files of packages, by their names here. */
export function assetFolder(url: URL, packaged: Record<string, string>): () => AssetFiles {
  let loaded: AssetFiles | undefined;
  return () => (loaded ??= load(fileURLToPath(url), packaged));
}

function load(folder: string, packaged: Record<string, string>): AssetFiles {
  const names = readdirSync(folder).sort();
  const contents = new Map(names.map((name) => [name, readFileSync(join(folder, name))]));
  for (const [name, path] of Object.entries(packaged)) {
    contents.set(name, readFileSync(createRequire(import.meta.url).resolve(path)));
  }
  const hash = createHash('sha256');
  for (const content of contents.values()) hash.update(content);
  return { version: hash.digest('hex').slice(0, 12), contents };
}
