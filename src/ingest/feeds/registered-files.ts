import { Injectable } from '@nestjs/common';
import { FileUrls } from '../../files/file-urls.js';
import { FilesRepository } from '../../files/files.repository.js';
import { indexKey } from '../../platform/database/keys.js';
import { isProblem } from '../../platform/errors/problem.js';
import { Roots } from '../../platform/storage/roots.js';
import { countWarning } from '../count-warning.js';
import { EntriesRepository } from '../entries.repository.js';
import type { IngestRow, RecordedEntry } from '../ingest.entity.js';
import { hasScheme } from '../links/urls.js';
import type { Tally } from '../manifest.js';
import { KnownFiles } from '../transfer/known-files.js';
import { Locator } from '../transfer/locator.js';
import type { FileLink } from './file-slots.js';
import type { LookUp, Page } from './join-pages.js';

/** Finds the files that a feed's addresses became. */
@Injectable()
export class RegisteredFiles {
  constructor(
    private readonly entries: EntriesRepository,
    private readonly files: FilesRepository,
    private readonly urls: FileUrls,
    private readonly roots: Roots,
  ) {}

  /** It counts in `warnings` the entries that keep their old URL. */
  lookUpFor({ seq, options }: IngestRow, warnings: Tally[]): LookUp {
    const locator = new Locator(options, 'feed', this.roots);
    let lastCounted: string | undefined;
    return async (links, page) => {
      const wanted = links.map((link) => ({ link, keys: keysOf(link, page, locator) }));
      const keys = wanted.flatMap((one) => one.keys);
      const entries = await this.entries.withIdentities(seq, keys.map(indexKey));
      const ids = new Map(entries.map(({ identity, fileId }) => [identity, fileId ?? undefined]));
      // An entry that failed this time may have a file from an earlier run.
      const known = await KnownFiles.load(this.files, [
        ...keys.map((key) => ({ key })),
        ...entries.flatMap(({ fileId }) => (fileId === null ? [] : { id: fileId, key: '' })),
      ]);
      for (const { link, keys: own } of wanted) {
        const file = own
          .map((key) => known.find({ id: ids.get(key), key, takesAny: true }).file)
          .find((found) => found !== null);
        const isEntry = link.isMedia || own.some((key) => ids.has(key));
        if (file?.visibility === 'public') {
          link.file = { url: this.urls.url(file), size: file.size };
        } else if (isEntry && link.source !== lastCounted) {
          // An item often names its enclosure twice.
          lastCounted = link.source;
          countWarning(warnings, 'feed_urls_kept', 1);
        }
      }
    };
  }
}

function keysOf({ source, base }: FileLink, { url }: Page, locator: Locator): string[] {
  const entry: RecordedEntry = { source, line: 0, base };
  if (url !== null) entry.isFetched = true;
  else if (hasScheme(source)) entry.base = undefined;
  try {
    const { key, fallback } = locator.locate(entry);
    return fallback ? [key, fallback.key] : [key];
  } catch (error) {
    if (isProblem(error)) return [];
    throw error;
  }
}
