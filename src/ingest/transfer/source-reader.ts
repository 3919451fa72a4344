import { posix } from 'node:path';
import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import pLimit from 'p-limit';
import { Blobs } from '../../files/blobs/blobs.js';
import { measureSource, type Measured, type MeasureOptions } from '../../files/blobs/measure.js';
import { declaredType, resolveContentType, typeByName } from '../../files/content/content-type.js';
import { dimensionsOf } from '../../files/content/dimensions.js';
import { usableName } from '../../files/file-rows.js';
import type { FileRow } from '../../files/file.entity.js';
import type { ByteSource } from '../../http/byte-source.js';
import { percentDecode } from '../../http/percent-decode.js';
import { Settings } from '../../platform/config/settings.js';
import { errorCode, isProblem, Problem } from '../../platform/errors/problem.js';
import { BlobStore } from '../../platform/storage/blob-store.js';
import { readBytes } from '../../platform/storage/read-bytes.js';
import { currentStamp, type RootFile } from '../../platform/storage/roots.js';
import type { IngestOptions } from '../ingest-options.js';
import { Downloader, type Download } from '../sources/downloader.js';
import type { SourceFinder } from '../sources/source-finder.js';
import { guessSighting } from './guess.js';
import { rootKey } from './locator.js';
import { checkDeclared, checkSameSource, declaredChecksums, originSuffices } from './rules.js';
import type { SourceInfo, Task } from './task.js';

/** Half of the threads for file work, so that serving always has some. */
const ROOT_FILES_AT_ONCE = 16;

export interface ReadContext {
  options: IngestOptions;
  finder: SourceFinder;
  signal: AbortSignal;
  /** The file registered for the task, given the source's true key. */
  fileFor(key: string): Promise<FileRow | null> | FileRow | null;
  takeKey(): Promise<string>;
  onBytes(count: number): void;
}

/** Gets a source's bytes into the store, or hashes them in place, unless they are known already. */
@Injectable()
export class SourceReader implements OnApplicationShutdown {
  private readonly downloader: Downloader;
  private readonly diskTurn = pLimit(ROOT_FILES_AT_ONCE);

  constructor(
    private readonly blobs: Blobs,
    private readonly store: BlobStore,
    settings: Settings,
  ) {
    this.downloader = new Downloader({
      allowedHosts: settings.fetchHosts,
      perHost: settings.fetchPerHost,
      timeoutMs: settings.fetchTimeout * 1000,
    });
  }

  onApplicationShutdown(): Promise<void> {
    return this.downloader.close();
  }

  read(task: Task, context: ReadContext): Promise<SourceInfo> {
    const { url, lookFor } = task.location;
    if (url && lookFor === null) return this.download(url, task, context);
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
    if (context.options.dryRun) return guessSighting(task, file, facts, { size, stamp });

    if (file?.origin?.stamp === stamp && (await this.canSkip(file, key, task, context))) {
      return { ...facts, origin: file.origin, warnings: checkDeclared(entry, file.origin) };
    }
    const blobKey = context.options.mode === 'copy' ? await context.takeKey() : null;
    const options = measureOptions(task, context);
    const measured = await (
      blobKey === null
        ? measureSource(source, size, options)
        : this.blobs.write(blobKey, readBytes(source, size, context.signal), options)
    ).catch(unreadable);
    if (measured.checksums.size !== size || currentStamp(source) !== stamp) {
      const detail = 'The file changed while it was being read. Retry once it is complete.';
      throw new Problem('source_changed', detail);
    }
    const warnings = checkDeclared(entry, measured.checksums);
    // The file is closed by whoever opened it.
    const borrow = (): Promise<ByteSource> =>
      Promise.resolve({ ...source, close: () => Promise.resolve() });
    const content = await contentOf(measured, blobKey, entry.type, name, borrow);
    // Not spread: V8 is slow to add to a copied object, and this runs for every file.
    const origin = Object.assign(measured.checksums, { stamp });
    return Object.assign(facts, { origin, content, warnings });
  }

  private async download(url: URL, task: Task, context: ReadContext): Promise<SourceInfo> {
    const { entry, location } = task;
    const { key } = location;
    if (context.options.mode === 'in-place') {
      const detail =
        'A URL cannot be served in place. Use mode=copy, or find it in a root with stripPrefix.';
      throw new Problem('invalid_source', detail);
    }
    const file = await context.fileFor(key);
    checkSameSource(file, key, task);
    this.downloader.check(url);
    const urlName = percentDecode(posix.basename(url.pathname));
    if (context.options.dryRun) {
      return guessSighting(task, file, { key, name: usableName(entry.name ?? urlName) }, {});
    }

    const known = file && (await this.canSkip(file, key, task, context)) ? file.origin : null;
    const unchanged = known && { key, origin: known, warnings: [] };
    // A repeat comes moments after its first entry, so the old server need not be asked again.
    if (unchanged && task.isRepeat) return { ...unchanged, warnings: checkDeclared(entry, known) };

    const expectedType = declaredType(entry.type) ?? typeByName(entry.name ?? urlName);
    const outcome = await this.downloader.fetch(
      url,
      { validators: known ?? undefined, expectedType, signal: context.signal },
      (download) => this.keepDownload(download, urlName, task, context),
    );
    if (outcome !== 'not-modified') return outcome;
    if (unchanged) return { ...unchanged, warnings: checkDeclared(entry, known) };
    throw new Problem(
      'download_failed',
      `${url.host} answered 304 to a plain request. Retry later.`,
    );
  }

  private async keepDownload(
    { body, size, contentType, fileName, validators }: Download,
    urlName: string,
    task: Task,
    context: ReadContext,
  ): Promise<SourceInfo> {
    const { entry, location } = task;
    checkDeclared(entry, { size: size ?? undefined });
    const blobKey = await context.takeKey();
    const measured = await this.blobs.write(blobKey, body, measureOptions(task, context));
    const warnings = checkDeclared(entry, measured.checksums);
    const name = usableName(entry.name ?? (typeByName(urlName) ? urlName : (fileName ?? urlName)));
    // Old servers often get types wrong, so theirs counts only when the name does not tell.
    const type = declaredType(entry.type) ?? (typeByName(name) ? null : contentType);
    return {
      key: location.key,
      name,
      modifiedAt: Date.parse(validators.lastModified ?? '') || undefined,
      origin: { ...measured.checksums, ...validators },
      content: await contentOf(measured, blobKey, type, name, () => this.store.open(blobKey)),
      warnings,
    };
  }

  /** Whether an unchanged source has nothing to give. A stored copy is read back to be sure. */
  private async canSkip(
    file: FileRow,
    key: string,
    task: Task,
    { options, signal }: ReadContext,
  ): Promise<boolean> {
    if (file.sourceKey !== key || !originSuffices(file, task)) return false;
    if (file.origin?.sha256 !== file.sha256) return true;
    const { blobKey, sha256, size } = file;
    if (blobKey === null) return options.mode === 'in-place' && !file.drift;
    if (options.mode === 'in-place') return false;
    return task.isRepeat || this.blobs.isIntact({ key: blobKey, sha256, size }, signal);
  }
}

function measureOptions({ entry }: Task, context: ReadContext): MeasureOptions {
  return {
    algorithms: declaredChecksums(entry),
    signal: context.signal,
    onBytes: (count) => context.onBytes(count),
  };
}

async function contentOf(
  measured: Measured,
  blobKey: string | null,
  declared: string | null | undefined,
  name: string,
  open: () => Promise<ByteSource>,
): Promise<SourceInfo['content']> {
  const { size, sha256 } = measured.checksums;
  const contentType = await resolveContentType({ declared, name, head: measured.head });
  const { width, height } = await dimensionsOf(contentType, measured, open);
  const blob = blobKey === null ? undefined : { key: blobKey, sha256, size };
  return { contentType, width, height, blob };
}

function unreadable(cause: unknown): never {
  const code = errorCode(cause);
  if (isProblem(cause) || !code?.startsWith('E')) throw cause;
  const detail = `The file cannot be read to its end (${code}). Check its disk, then retry.`;
  throw new Problem('source_unreadable', detail, { cause });
}
