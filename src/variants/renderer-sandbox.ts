import { mkdir } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { nodeSandbox } from '../platform/sandbox/node-sandbox.js';
import { noSandbox } from '../platform/sandbox/sandbox.js';

let launcher: Promise<string[]> | undefined;

/** Text in a drawing needs the system's fonts, and fontconfig's cache of them. */
async function withFonts(): Promise<string[]> {
  const { env } = process;
  const inHome = (variable: string, usual: string, name: string): string =>
    join(env[variable] ?? join(homedir(), usual), name);
  const cache = inHome('XDG_CACHE_HOME', '.cache', 'fontconfig');
  const read = [
    ...['/etc/fonts', '/usr/share/fontconfig', '/var/cache/fontconfig', '/usr/share/fonts'],
    ...['/usr/local/share/fonts', '/usr/share/texmf/fonts', join(homedir(), '.fonts')],
    inHome('XDG_DATA_HOME', '.local/share', 'fonts'),
    inHome('XDG_CONFIG_HOME', '.config', 'fontconfig'),
  ];
  // A configuration of one's own can name fonts anywhere, and losing them would spoil drawings.
  if (env.FONTCONFIG_FILE ?? env.FONTCONFIG_PATH) {
    return noSandbox('sharp', 'FONTCONFIG_FILE or FONTCONFIG_PATH is set')();
  }
  await mkdir(cache, { recursive: true }).catch(() => undefined);
  return (await nodeSandbox())({ read, write: [cache] });
}

/** What to put before a renderer's command. */
export const rendererLauncher = (): Promise<string[]> => (launcher ??= withFonts());
