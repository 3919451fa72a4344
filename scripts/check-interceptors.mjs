// Installs the small package beside Nest 11 and Nest 12, and in each compiles and runs one
// application as CommonJS and as an ES module. The compiler's settings are those of `nest new`.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const MOST_BYTES = 5_000_000;

const checkout = fileURLToPath(new URL('..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'stowage-interceptors-'));
const exported = Object.keys(await import('../dist/src/index.js')).sort();

const compilerOptions = {
  module: 'nodenext',
  target: 'ES2023',
  types: ['node'],
  isolatedModules: true,
  declaration: true,
  emitDecoratorMetadata: true,
  experimentalDecorators: true,
  strict: true,
  skipLibCheck: true,
};

const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });

const install = (home, ...names) =>
  run(home, 'npm', 'install', '--no-audit', '--no-fund', '--ignore-scripts', ...names);

function bytesIn(folder) {
  const all = readdirSync(folder, { recursive: true }).map((path) => statSync(join(folder, path)));
  return all.reduce((sum, stats) => sum + (stats.isFile() ? stats.size : 0), 0);
}

function check(tarball, { nest, typescript, flags = [] }) {
  const home = join(scratch, `nest-${nest}`);
  mkdirSync(home);
  writeFileSync(join(home, 'package.json'), '{}');
  const nestParts = ['common', 'core', 'platform-express'].map((name) => `@nestjs/${name}@${nest}`);
  const tools = [`typescript@${typescript}`, '@types/node@20', '@types/express@5'];
  install(home, ...nestParts, 'reflect-metadata', 'rxjs@7', ...tools);
  const before = bytesIn(join(home, 'node_modules'));
  install(home, tarball);
  const added = bytesIn(join(home, 'node_modules')) - before;
  assert.ok(added < MOST_BYTES, `the package adds ${added} bytes`);

  for (const name of ['main.cts', 'main.mts']) {
    cpSync(join(checkout, 'test/fixtures/interceptors-app.ts'), join(home, name));
  }
  writeFileSync(join(home, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  const compiler = join(home, 'node_modules/typescript/bin/tsc');
  execFileSync(process.execPath, [compiler], { cwd: home, stdio: 'inherit' });
  for (const name of ['main.cjs', 'main.mjs']) {
    const names = JSON.parse(run(home, process.execPath, ...flags, name));
    assert.deepEqual(
      exported.filter((one) => !names.includes(one)),
      [],
      `${name} lacks exports`,
    );
  }
  console.log(`With Nest ${nest} it adds ${(added / 1e6).toFixed(1)} MB, compiles and serves.`);
}

try {
  const tarball = run(checkout, process.execPath, 'scripts/pack-interceptors.mjs', scratch).trim();
  // Jest, which `nest new` sets up, cannot require an ES module.
  check(tarball, { nest: 11, typescript: 5, flags: ['--no-experimental-require-module'] });
  check(tarball, { nest: 12, typescript: 6 });
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
