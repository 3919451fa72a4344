import { posix } from 'node:path';
import { Injectable } from '@nestjs/common';
import { Blobs } from '../../files/blobs/blobs.js';
import { declaredType, typeByName } from '../../files/content/content-type.js';
import { usableName } from '../../files/file-rows.js';
import { percentDecode } from '../../http/percent-decode.js';
import { Problem } from '../../platform/errors/problem.js';
import { BlobStore } from '../../platform/storage/blob-store.js';
import { Downloader, type Download } from '../sources/downloader.js';
import { guessSourceInfo } from './guess.js';
import { canSkip, contentOf, measureOptions, type ReadContext } from './read-context.js';
import { checkDeclared, checkSameSource } from './rules.js';
import type { SourceInfo, Task } from './task.js';

/** `redirects` is empty when the old server was not asked. */
export type UrlSourceInfo = SourceInfo & { redirects: URL[] };

/** Downloads a source into the store, unless the old server says that it is unchanged. */
@Injectable()
export class UrlReader {
  constructor(
    private readonly blobs: Blobs,
    private readonly store: BlobStore,
    private readonly downloader: Downloader,
  ) {}

  async read(url: URL, task: Task, context: ReadContext): Promise<UrlSourceInfo> {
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
      const name = usableName(entry.name ?? urlName);
      return { ...guessSourceInfo(task, file, { key, name }, {}), redirects: [] };
    }

    const known =
      file && !context.mustRead && (await canSkip(this.blobs, file, key, task, context))
        ? file.origin
        : null;
    const unchanged = known && { key, origin: known, redirects: [] };
    // A repeat comes moments after its first entry, so the old server need not be asked again.
    if (unchanged && task.isRepeat) return { ...unchanged, warnings: checkDeclared(entry, known) };

    const expectedType = declaredType(entry.type) ?? typeByName(entry.name ?? urlName);
    let redirects: URL[] = [];
    const outcome = await this.downloader.fetch(
      url,
      {
        validators: known ?? undefined,
        expectedType,
        signal: context.signal,
        onUnchanged: (route) => (redirects = route.redirects),
      },
      (download) => this.keepDownload(download, urlName, task, context),
    );
    if (outcome !== 'not-modified') return outcome;
    if (unchanged) return { ...unchanged, redirects, warnings: checkDeclared(entry, known) };
    throw new Problem(
      'download_failed',
      `${url.host} answered 304 to a plain request. Retry later.`,
    );
  }

  private async keepDownload(
    { body, size, contentType, fileName, validators, redirects }: Download,
    urlName: string,
    task: Task,
    context: ReadContext,
  ): Promise<UrlSourceInfo> {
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
      redirects,
    };
  }
}
