import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const LIBRARIES = {
  'openseadragon.js': 'openseadragon/build/openseadragon/openseadragon.min.js',
};

interface AssetFiles {
  /** Changes when any asset does, so that browsers can cache them indefinitely. */
  version: string;
  contents: Map<string, Buffer>;
}

let loaded: AssetFiles | undefined;

function load(): AssetFiles {
  const folder = fileURLToPath(new URL('assets', import.meta.url));
  const names = readdirSync(folder).sort();
  const contents = new Map(names.map((name) => [name, readFileSync(join(folder, name))]));
  for (const [name, path] of Object.entries(LIBRARIES)) {
    contents.set(name, readFileSync(createRequire(import.meta.url).resolve(path)));
  }
  const hash = createHash('sha256');
  for (const content of contents.values()) hash.update(content);
  return { version: hash.digest('hex').slice(0, 12), contents };
}

export const viewerAssets = (): AssetFiles => (loaded ??= load());
