import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { programPath } from './programs.js';
import { scratchDirectory } from './scratch.js';
import { eventually, type Service } from './service.js';

/** ffmpeg's options for a second of a test card, and of a tone. */
export const PICTURE = '-f lavfi -i testsrc=s=640x360:r=25:d=1';
export const TONE = '-f lavfi -i sine=d=1';

/** Runs ffmpeg, and gives the file that it wrote. The extension of `name` chooses the format. */
export function encode(name: string, options: string, folder = scratchDirectory()): Buffer {
  const path = join(folder, name);
  execFileSync(programPath('ffmpeg'), ['-v', 'error', ...options.split(' '), path], {
    cwd: folder,
  });
  return readFileSync(path);
}

/** A file's description, once `isReady` holds for it. */
export function fileWhen(service: Service, { id }: { id: string }, isReady: (file) => unknown) {
  return eventually(async () => {
    const file = await service.ok('GET', `/api/files/${id}`);
    return isReady(file) && file;
  });
}

/** A video or sound, once it plays or is known not to. */
export const settled = (service: Service, file: { id: string }) =>
  fileWhen(service, file, ({ playback }) => !['waiting', 'converting'].includes(playback.status));
