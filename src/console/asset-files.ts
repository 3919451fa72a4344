import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const FROM_PACKAGES = {
  'inter.woff2': '@fontsource-variable/inter/files/inter-latin-wght-normal.woff2',
  'tus.js': 'tus-js-client/dist/tus.min.js',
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
  for (const [name, path] of Object.entries(FROM_PACKAGES)) {
    contents.set(name, readFileSync(createRequire(import.meta.url).resolve(path)));
  }
  const hash = createHash('sha256');
  for (const content of contents.values()) hash.update(content);
  return { version: hash.digest('hex').slice(0, 12), contents };
}

export const assetFiles = (): AssetFiles => (loaded ??= load());

export const assetsPath = (): string => `assets/${assetFiles().version}`;
