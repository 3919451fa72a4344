import { accessSync, constants, existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';

export type Program =
  | 'aria2c'
  | 'caddy'
  | 'chromium'
  | 'feedparser'
  | 'ffmpeg'
  | 'firefox-esr'
  | 'minio'
  | 'nginx'
  | 'node24'
  | 'openssl'
  | 'pgbouncer'
  | 'postgres'
  | 'weed'
  | 'wrk';

export const INSTALL_COMMAND = 'scripts/install-test-tools.sh';

const tools = process.env.STOWAGE_TEST_TOOLS ?? '/opt/stowage-test-tools';
const searchPath = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
const onPath = (name: string): string[] => searchPath.map((folder) => join(folder, name));

/** Debian keeps the server off the PATH, in a folder for each version. */
function debianPostgres(): string[] {
  try {
    return readdirSync('/usr/lib/postgresql')
      .sort((a, b) => Number(b) - Number(a))
      .map((version) => `/usr/lib/postgresql/${version}/bin/postgres`);
  } catch {
    return [];
  }
}

function candidates(program: Program): string[] {
  if (program === 'node24') return [join(tools, 'node24/bin/node')];
  if (program === 'weed') return [join(tools, 'seaweedfs/bin/weed'), ...onPath(program)];
  if (program === 'minio') return [join(tools, 'minio/bin/minio'), ...onPath(program)];
  if (program === 'postgres') return [...debianPostgres(), ...onPath(program)];
  if (program === 'chromium') return [...onPath(program), ...onPath('chromium-browser')];
  if (program === 'feedparser') {
    // It is a library, so this is the Python that can import it.
    return existsSync('/usr/lib/python3/dist-packages/feedparser') ? ['/usr/bin/python3'] : [];
  }
  return onPath(program);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

export function missingPrograms(programs: Program[]): Program[] {
  return programs.filter((program) => !candidates(program).some(isExecutable));
}

export function programPath(program: Program): string {
  const path = candidates(program).find(isExecutable);
  if (path === undefined) throw new Error(`${program} is not installed. Run ${INSTALL_COMMAND}.`);
  return path;
}
