import { posix } from 'node:path';
import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { Blobs } from '../../files/blobs/blobs.js';
import { measureBody, measureSource, type Checksums } from '../../files/blobs/measure.js';
import { usableName } from '../../files/file-rows.js';
import type { ByteSource } from '../../http/byte-source.js';
import type { Note } from '../../platform/errors/note.js';
import { errorCode, isProblem, Problem } from '../../platform/errors/problem.js';
import { SMALL_BYTES } from '../../platform/storage/descriptors.js';
import { readBytes, readWhole } from '../../platform/storage/read-bytes.js';
import { currentStamp, type RootFile } from '../../platform/storage/root-file.js';
import { Roots } from '../../platform/storage/roots.js';
import { checkBagChecksums } from '../fixity/bags.js';
import { guessSourceInfo } from './guess.js';
import { canSkip, contentOf, measureOptions, overruled, type ReadContext } from './read-context.js';
import { checkDeclared, checkSameSource } from './rules.js';
import { rootKey } from './source-keys.js';
import type { SourceInfo, Task } from './task.js';
import { UrlReader } from './url-reader.js';

/** Half of the threads for file work, so that serving always has some. */
const ROOT_FILES_AT_ONCE = 16;

/** Gets a source's bytes into the store, or hashes them in place, unless they are known already. */
@Injectable()
export class SourceReader {
  private readonly diskTurn = pLimit(ROOT_FILES_AT_ONCE);

  constructor(
    private readonly blobs: Blobs,
    private readonly roots: Roots,
    private readonly urls: UrlReader,
  ) {}

  async read(task: Task, context: ReadContext): Promise<SourceInfo> {
    const { fallback } = task.location;
    try {
      return await this.readAt(task, context);
    } catch (error) {
      const canDownload = fallback && context.options.mode === 'copy';
      if (!canDownload || !isProblem(error, 'source_not_found')) throw error;
      return this.readAt({ ...task, location: fallback }, context);
    }
  }

  private readAt(task: Task, context: ReadContext): Promise<SourceInfo> {
    const { url, lookFor } = task.location;
    if (url && lookFor === null) return this.urls.read(url, task, context);
    return this.diskTurn(async () => {
      context.signal.throwIfAborted();
      const found = await context.finder.open(lookFor ?? '');
      try {
        return await this.readRootFile(found, task, context);
      } finally {
        await found.source.close();
      }
    });
  }

  private async readRootFile(
    found: RootFile,
    task: Task,
    context: ReadContext,
  ): Promise<SourceInfo> {
    const { entry, location } = task;
    const { root, path, source, size, stamp } = found;
    const key = location.url ? location.key : rootKey(found);
    const file = await context.fileFor(key);
    checkSameSource(file, key, task);
    checkDeclared(entry, { size });
    const name = usableName(entry.name ?? posix.basename(path));
    const facts = { key, place: { root, path }, name, modifiedAt: found.mtimeMs };
    if (context.options.dryRun) {
      const guess = guessSourceInfo(task, file, facts, { size, stamp });
      if (!(await context.mustHash(size, key))) return guess;
      const { signal } = context;
      const { checksums } = await measureSource(source, size, { signal }).catch(unreadable);
      return { ...guess, origin: { ...guess.origin, sha256: checksums.sha256, stamp } };
    }

    // An export may hold a bag's files, since changed or renamed. It has checksums of its own.
    const inBags = entry.exported
      ? { checksums: [], warnings: [] }
      : await context.bags.about(found);
    const check = (actual: Checksums): Note[] => {
      checkBagChecksums(inBags, actual);
      return [...checkDeclared(entry, actual), ...inBags.warnings];
    };
    const isAsBagsSay = inBags.checksums.every(
      ({ algorithm, digest }) => file?.origin?.[algorithm] === digest,
    );
    if (
      file?.origin?.stamp === stamp &&
      isAsBagsSay &&
      (await canSkip(this.blobs, file, key, task, context))
    ) {
      return { ...facts, origin: file.origin, warnings: check(file.origin) };
    }
    const blobKey = context.options.mode === 'copy' ? await context.takeKey() : null;
    const options = measureOptions(
      task,
      context,
      inBags.checksums.map(({ algorithm }) => algorithm),
    );
    const body = await this.bodyOf(found, context.signal).catch(unreadable);
    const measured = await (
      blobKey === null ? measureBody(body, options) : this.blobs.write(blobKey, body, options, size)
    ).catch(unreadable);
    if (measured.checksums.size !== size || currentStamp(source) !== stamp) {
      const detail = 'The file changed while it was being read. Retry once it is complete.';
      throw new Problem('source_changed', detail);
    }
    const warnings = check(measured.checksums);
    // The file is closed by whoever opened it.
    const borrow = (): Promise<ByteSource> =>
      Promise.resolve({ ...source, close: () => Promise.resolve() });
    const content = await contentOf(measured, blobKey, entry.type, name, borrow);
    // Not spread: V8 is slow to add to a copied object, and this runs for every file.
    const origin = Object.assign(
      measured.checksums,
      { stamp },
      overruled(task, content.contentType),
    );
    return Object.assign(facts, { origin, content, warnings });
  }

  /** A small file comes in one piece, which a store can sync together with others. */
  private async bodyOf(
    found: RootFile,
    signal: AbortSignal,
  ): Promise<Buffer | AsyncIterable<Buffer>> {
    const { source, size } = found;
    if (size > SMALL_BYTES) return readBytes(source, size, signal);
    return this.roots.readAtOnce(found) ?? readWhole(source, size);
  }
}

function unreadable(cause: unknown): never {
  const code = errorCode(cause);
  if (isProblem(cause) || !code?.startsWith('E')) throw cause;
  const detail = `The file cannot be read to its end (${code}). Check its disk, then retry.`;
  throw new Problem('source_unreadable', detail, { cause });
}
