// Compiles the sources and copies what the compiler leaves behind. `npm run typecheck` checks types.
// Arguments go to the compiler.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const flags = process.argv.slice(2);
const startedAt = new Date();
const compiler = createRequire(import.meta.url).resolve('typescript/bin/tsc');
execFileSync(process.execPath, [compiler, '--noCheck', ...flags], { stdio: ['ignore', 2, 2] });

// The compiler removes nothing, and what is left of a deleted source could be imported or packed.
for (const path of readdirSync('dist', { recursive: true })) {
  const [, stem, kind, map] = /^(.+?)\.(?:d\.(?=c?ts$))?(c?)[jt]s(\.map)?$/.exec(path) ?? [];
  if (stem === undefined || existsSync(path)) continue;
  const isWanted = existsSync(`${stem}.${kind}ts`) && (!map || flags.includes('--sourceMap'));
  if (!isWanted) rmSync(join('dist', path));
}
for (const folder of ['src/console/assets', 'src/embed/hls/assets', 'src/iiif/viewer/assets']) {
  if (existsSync(folder)) cpSync(folder, join('dist', folder), { recursive: true });
}
writeFileSync('dist/.built', '');
utimesSync('dist/.built', startedAt, startedAt);
