import { createHash, type Hash } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir, rename, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { errorCode } from '../../platform/errors/problem.js';
import { pathSegment, type Client } from '../client.js';
import type { ExportFolder } from './export-folder.js';
import type { ListedFile } from './listed-files.js';

const CHUNK_BYTES = 1024 * 1024;

/** Called with how many of the file's bytes have been read so far. */
type OnBytes = (reached: number) => void;

/** A file gets its path only once all of its bytes are on disk, and have the registered checksum. */
export async function placeFile(
  client: Client,
  folder: ExportFolder,
  file: ListedFile,
  onBytes: OnBytes,
): Promise<'present' | 'written'> {
  const [target, partial] = [folder.pathOf(file), folder.partialOf(file)];
  if ((await sizeOf(target)) === file.size) {
    const hash = await hashOf(target, onBytes);
    if (hash.digest('hex') === file.sha256) return 'present';
  }
  // What an earlier run left may be wrong, so a mismatch after that gets a second try.
  const hadStart = (await sizeOf(partial)) !== null;
  const isRight =
    (await completes(client, partial, file, onBytes)) ||
    (hadStart && (await completes(client, partial, file, onBytes)));
  if (!isRight) {
    throw new Error(
      'Its bytes are not the registered ones. It was replaced just now, or has changed in its root, or is damaged: "stowage audit" tells which.',
    );
  }
  await mkdir(dirname(target), { recursive: true });
  // Not every file system keeps times, and the manifest has them.
  await utimes(partial, file.modified, file.modified).catch(() => undefined);
  await rename(partial, target);
  return 'written';
}

/** Downloads what a partial file lacks. Gives whether it is right then, and removes it if not. */
async function completes(
  client: Client,
  partial: string,
  { id, size, sha256 }: ListedFile,
  onBytes: OnBytes,
): Promise<boolean> {
  const start = (await sizeOf(partial)) ?? 0;
  let hash = start > 0 ? await hashOf(partial, onBytes) : createHash('sha256');
  if (start < size) {
    const headers = start > 0 ? { range: `bytes=${start}-` } : undefined;
    const response = await client.request('GET', `/media/${pathSegment(id)}`, { headers });
    // A proxy may ignore the range.
    const isRest = response.statusCode === 206;
    if (!isRest) hash = createHash('sha256');
    const hashed = async function* (): AsyncGenerator<Buffer> {
      let reached = isRest ? start : 0;
      for await (const chunk of client.chunks(response)) {
        hash.update(chunk);
        onBytes((reached += chunk.length));
        yield chunk;
      }
    };
    const options = { flags: isRest ? 'a' : 'w', flush: true, highWaterMark: CHUNK_BYTES };
    await pipeline(hashed(), createWriteStream(partial, options)).finally(() => response.destroy());
  } else await writeFile(partial, '', { flag: 'a', flush: true });
  if (hash.digest('hex') === sha256) return true;
  await rm(partial);
  return false;
}

async function hashOf(path: string, onBytes: OnBytes): Promise<Hash> {
  const hash = createHash('sha256');
  const stream = createReadStream(path, { highWaterMark: CHUNK_BYTES / 4 });
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    hash.update(chunk);
    onBytes(stream.bytesRead);
  }
  return hash;
}

/** `null` if no file is there. */
async function sizeOf(path: string): Promise<number | null> {
  try {
    const stats = await stat(path);
    return stats.isFile() ? stats.size : null;
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return null;
    throw error;
  }
}
