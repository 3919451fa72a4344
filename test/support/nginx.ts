import { access, chmod, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startDaemon, untilPortIsFree } from './daemon.js';
import { sparePort } from './ports.js';
import { programPath } from './programs.js';

export interface TestNginx {
  url: string;
  close(): Promise<void>;
}

export interface NginxPlace {
  /** What a `listen` directive should say. */
  listen: string;
  /** A scratch folder, which relative paths start from. */
  directory: string;
}

/** Runs nginx on loopback. `configure` gives what goes inside the `http` block, for each port tried. */
export async function startNginx(
  configure: (place: NginxPlace) => string | Promise<string>,
): Promise<TestNginx> {
  const directory = await mkdtemp(join(tmpdir(), 'stowage-nginx-'));
  // Started as root, nginx runs its workers as nobody.
  await chmod(directory, 0o755);
  const temporaryPaths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
    .map((kind) => `${kind}_temp_path ${kind};`)
    .join(' ');
  const args = ['-p', directory, '-c', 'nginx.conf', '-e', 'stderr'];
  // nginx writes this file only once it is listening.
  const probe = (): Promise<void> => access(join(directory, 'nginx.pid'));
  const removeDirectory = (): Promise<void> => rm(directory, { recursive: true, force: true });

  async function start(): Promise<TestNginx> {
    const listen = `127.0.0.1:${await sparePort()}`;
    const http = await configure({ listen, directory });
    await writeFile(
      join(directory, 'nginx.conf'),
      `daemon off; pid nginx.pid; events {}\nhttp { access_log off; ${temporaryPaths}\n${http}\n}\n`,
    );
    const daemon = await startDaemon(programPath('nginx'), args, {}, probe);
    return { url: `http://${listen}`, close: () => daemon.stop().then(removeDirectory) };
  }

  try {
    return await untilPortIsFree(start);
  } catch (error) {
    await removeDirectory();
    throw error;
  }
}
