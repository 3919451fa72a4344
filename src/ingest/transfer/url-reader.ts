import { Injectable } from '@nestjs/common';
import { Blobs } from '../../files/blobs/blobs.js';
import { declaredType, tellsType, typeByName } from '../../files/content/content-type.js';
import type { Origin } from '../../files/file.entity.js';
import { usableName } from '../../files/file-rows.js';
import type { ByteSource } from '../../http/byte-source.js';
import { Problem } from '../../platform/errors/problem.js';
import { BlobStore } from '../../platform/storage/blob-store.js';
import { nameInPath, nameOfDownload, withExtension } from '../sources/download-name.js';
import { Downloader, type Download, type Route } from '../sources/downloader.js';
import { guessSourceInfo } from './guess.js';
import { canSkip, contentOf, measureOptions, overruled, type ReadContext } from './read-context.js';
import { checkDeclared, checkSameSource } from './rules.js';
import type { SourceInfo, Task } from './task.js';

/** `redirects` is empty when the old server was not asked. */
export type UrlSourceInfo = SourceInfo & { redirects: URL[] };

/**
 * Version 0.1.0 could take a broken or still compressed download for the file. An origin without
 * `isChecked` may be one of those, so a 304 does not vouch for it.
 */
type UrlOrigin = Origin & { isChecked?: true };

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
    const urlName = nameInPath(url);
    if (context.options.dryRun) {
      const name = usableName(entry.name ?? urlName);
      return { ...guessSourceInfo(task, file, { key, name }, {}), redirects: [] };
    }

    const known: UrlOrigin | null =
      file && !context.mustRead && (await canSkip(this.blobs, file, key, task, context))
        ? file.origin
        : null;
    // A repeat comes moments after its first entry, so the old server need not be asked again.
    if (known && task.isRepeat) {
      return { key, origin: known, redirects: [], warnings: checkDeclared(entry, known) };
    }

    const name = entry.name ?? urlName;
    const expectedType = declaredType(entry.type) ?? (tellsType(name) ? typeByName(name) : null);
    const validators = known?.isChecked ? known : undefined;
    let redirects: URL[] = [];
    const onUnchanged = (route: Route): void => {
      redirects = route.redirects;
    };
    const outcome = await this.downloader.fetch(
      url,
      { validators, expectedType, signal: context.signal, onUnchanged },
      async (download) => {
        if (!known || known.isChecked || !isSameVersion(known, download)) {
          return this.keepDownload(download, url, task, context);
        }
        onUnchanged(download);
        return 'not-modified';
      },
    );
    if (outcome !== 'not-modified') return outcome;
    if (!known) {
      const detail = `${url.host} answered 304 to a plain request. Retry later.`;
      throw new Problem('download_failed', detail);
    }
    const origin: UrlOrigin = { ...known, isChecked: true };
    return { key, origin, redirects, warnings: checkDeclared(entry, known) };
  }

  private async keepDownload(
    download: Download,
    url: URL,
    task: Task,
    context: ReadContext,
  ): Promise<UrlSourceInfo> {
    const { entry, location } = task;
    const { body, size, contentType, validators, redirects } = download;
    checkDeclared(entry, { size: size ?? undefined });
    const blobKey = await context.takeKey();
    const options = measureOptions(task, context);
    const measured = await this.blobs.write(blobKey, body, options, size ?? undefined);
    const warnings = checkDeclared(entry, measured.checksums);
    const name = usableName(entry.name ?? nameOfDownload(url, download));
    const open = (): Promise<ByteSource> => this.store.open(blobKey);
    const content = await contentOf(measured, blobKey, entry.type, name, open, contentType);
    const origin: UrlOrigin = {
      ...measured.checksums,
      ...validators,
      ...overruled(task, content.contentType),
      isChecked: true,
    };
    return {
      key: location.key,
      name: entry.name ? name : usableName(withExtension(name, content.contentType, url)),
      modifiedAt: Date.parse(validators.lastModified ?? '') || undefined,
      origin,
      content,
      warnings,
      redirects,
    };
  }
}

/** What a 304 would have said, and the length too. */
function isSameVersion(known: Origin, { size, validators }: Download): boolean {
  const field = known.etag === undefined ? 'lastModified' : 'etag';
  return size === known.size && known[field] !== undefined && known[field] === validators[field];
}
