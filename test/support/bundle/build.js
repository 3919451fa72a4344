// Vitest's global setup. It bundles the built command for main.cjs, when the build has changed.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { bundle, codeCache, folder } from './paths.cjs';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const changedAt = (file) => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** These load addons or their own files. */
const LEFT_OUT = [/^(better-sqlite3|sharp|swagger-ui-dist|thread-stream)(\/|$)/];

/** Each module goes on finding its assets and child programs where it was built. */
const keepLocations = {
  name: 'keep-locations',
  transform: {
    filter: { code: /import\.meta\.|__dirname|__filename/ },
    handler(code, id) {
      const url = JSON.stringify(pathToFileURL(id));
      const resolve = `require('node:module').createRequire(${url}).resolve`;
      return code
        .replaceAll('import.meta.url', url)
        .replaceAll(
          'import.meta.resolve',
          `((name) => require('node:url').pathToFileURL(${resolve}(name)).href)`,
        )
        .replace(/(?<!(?:const|let|var) )\b__dirname\b/g, JSON.stringify(dirname(id)))
        .replace(/(?<!(?:const|let|var) )\b__filename\b/g, JSON.stringify(id));
    },
  },
};

async function build() {
  const rolldown = await import('rolldown');
  rmSync(folder, { recursive: true, force: true });
  await rolldown.build({
    input: path('../../../dist/src/cli/main.cjs'),
    platform: 'node',
    external: LEFT_OUT,
    plugins: [keepLocations],
    treeshake: false,
    // Libraries name optional drivers that are not installed.
    logLevel: 'silent',
    output: {
      file: bundle,
      format: 'cjs',
      strict: true,
      keepNames: true,
      comments: false,
      codeSplitting: false,
      dynamicImportInCjs: false,
      postBanner: '(function (exports, require, module) {',
      postFooter: '})',
    },
  });
}

/** The first run writes the compiled code, so let it be one that starts the service. */
async function warmUp() {
  const dataDir = mkdtempSync(join(tmpdir(), 'stowage-bundle-'));
  const args = [path('main.cjs'), 'serve', '--port', '0', '--data-dir', dataDir];
  const child = spawn(process.execPath, args, { env: {}, stdio: ['ignore', 'pipe', 'inherit'] });
  child.stdout.on('data', (text) => text.includes('listening') && child.kill());
  const [status] = await once(child, 'close');
  rmSync(dataDir, { recursive: true });
  if (status !== 0) throw new Error(`The bundled service ended with status ${status}.`);
}

export async function setup() {
  const inputs = ['../../../dist/.built', '../../../package-lock.json', 'build.js'];
  if (inputs.some((input) => changedAt(path(input)) >= changedAt(bundle))) await build();
  if (!changedAt(codeCache)) await warmUp();
}
