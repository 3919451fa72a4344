// Packs the built src/index.ts alone, for applications that want the interceptors without the
// service. The tarball goes into the folder given, or the current one, and its path is printed.
import { execFileSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';

const NEST = '^11.0.0 || ^12.0.0';
const peerDependencies = {
  '@nestjs/common': NEST,
  '@nestjs/platform-express': NEST,
  rxjs: '^7.1.0',
};

const checkout = fileURLToPath(new URL('..', import.meta.url));
const built = join(checkout, 'dist/src');
const destination = resolve(process.argv[2] ?? '.');
const folder = mkdtempSync(join(tmpdir(), 'stowage-interceptors-'));
const read = (...path) => readFileSync(join(...path), 'utf8');

/**
 * One CommonJS file, which both kinds of project can load. It holds the libraries that it uses,
 * since some are ES modules only, and Jest cannot load those. Gives their folders.
 */
async function bundle() {
  const { output } = await build({
    input: join(built, 'index.js'),
    cwd: checkout,
    platform: 'node',
    external: Object.keys(peerDependencies),
    output: { file: join(folder, 'index.js'), format: 'cjs', strict: true, keepNames: true },
  });
  const folderOf = (id) => /^.*node_modules[/\\](@[^/\\]+[/\\])?[^/\\]+/.exec(id)?.[0] ?? [];
  const own = (id) => id.startsWith(built);
  return [...new Set(output[0].moduleIds.filter((id) => !own(id)).flatMap(folderOf))].sort();
}

/** Copies a declaration file, and those that it imports. */
function copyTypes(path) {
  if (existsSync(join(folder, path))) return;
  cpSync(join(built, path), join(folder, path));
  for (const [, stem] of read(built, path).matchAll(/(?:from |import\()['"](\.[^'"]+)\.js['"]/g)) {
    copyTypes(join(dirname(path), `${stem}.d.ts`));
  }
}

function licenceOf(library) {
  const { name, version } = JSON.parse(read(library, 'package.json'));
  const file = readdirSync(library).find((one) => /^licen[sc]e/i.test(one));
  if (!file) throw new Error(`${name} has no licence file to pass on.`);
  return `${name} ${version}\n\n${read(library, file)}`;
}

try {
  const libraries = await bundle();
  copyTypes('index.d.ts');
  const { version, license, engines } = JSON.parse(read(checkout, 'package.json'));
  const manifest = {
    name: 'stowage-interceptors',
    version,
    description: 'Exact conditional and range requests for Nest applications on Express.',
    license,
    engines,
    type: 'commonjs',
    main: 'index.js',
    types: 'index.d.ts',
    exports: {
      '.': { types: './index.d.ts', default: './index.js' },
      './package.json': './package.json',
    },
    peerDependencies,
  };
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`);
  writeFileSync(join(folder, 'THIRD-PARTY-LICENSES'), libraries.map(licenceOf).join('\n---\n\n'));
  cpSync(join(checkout, 'LICENSE'), join(folder, 'LICENSE'));
  cpSync(join(checkout, 'docs/library.md'), join(folder, 'README.md'));

  const args = ['pack', '--json', '--pack-destination', destination];
  const [{ filename }] = JSON.parse(execFileSync('npm', args, { cwd: folder }));
  console.log(join(destination, filename));
} finally {
  rmSync(folder, { recursive: true });
}
