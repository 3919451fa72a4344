import { posix } from 'node:path';
import { Injectable } from '@nestjs/common';
import { percentDecode } from '../../http/percent-decode.js';
import { checkOptions, type GivenOptions } from '../../ingest/ingest-options.js';
import { IngestRecords } from '../../ingest/ingest-records.js';
import type { IngestView } from '../../ingest/ingest-views.js';
import {
  findLayout,
  notTheSite,
  type SiteLayout,
  type Survey,
} from '../../ingest/move/site-layout.js';
import { SourceFinder } from '../../ingest/sources/source-finder.js';
import { invalidRequest } from '../../platform/api/fields.js';
import { isProblem } from '../../platform/errors/problem.js';
import { Roots } from '../../platform/storage/roots.js';
import { BYTES_PER_LIST } from '../requests/paging.js';

const ENTRIES_SURVEYED = 1000;

export const isSite = ({ dialect }: IngestView): boolean => dialect === 'wxr' || dialect === 'feed';

/** Takes the prefixes and the uploads folder from an export, as `stowage move` does. */
@Injectable()
export class SiteFolders {
  constructor(
    private readonly records: IngestRecords,
    private readonly roots: Roots,
  ) {}

  /** Adds what the chosen folder implies. With none chosen and none found, files are downloaded. */
  async complete(
    ingest: IngestView,
    given: GivenOptions,
    takesUploads: boolean,
  ): Promise<GivenOptions> {
    if (!isSite(ingest) || given.baseUrl) return given;
    const { root, dir, stripPrefix } = checkOptions(given, this.roots);
    const withUploads = (folder: string | undefined): string[] => [
      ...new Set([takesUploads ? (folder ?? []) : [], given.unlisted ?? []].flat()),
    ];
    if (stripPrefix.length > 0)
      return { ...given, unlisted: withUploads(uploadsUnder(stripPrefix, ingest)) };

    const layout = await this.layoutOf(ingest, root, dir);
    if (layout) {
      const place = layout.dir ? posix.join(dir ?? '', layout.dir) : dir;
      return {
        ...given,
        dir: place,
        stripPrefix: layout.stripPrefix,
        unlisted: withUploads(layout.unlisted),
      };
    }
    if (dir === undefined) return given;
    const message = `${notTheSite(await this.survey(ingest))} To download them, leave this empty.`;
    throw invalidRequest([{ path: ['dir'], message }]);
  }

  async layoutOf(
    ingest: IngestView,
    root: string | null,
    dir?: string,
  ): Promise<SiteLayout | null> {
    if (root === null || !isSite(ingest)) return null;
    const finder = new SourceFinder(this.roots, root, dir);
    const layout = await findLayout(await this.survey(ingest), async (paths) => {
      const present = new Set<string>();
      for (const path of paths) if (await has(finder, path)) present.add(path);
      return present;
    });
    // A root may hold more than this site, so all of it is taken only when someone asks for that.
    const isWholeRoot = layout?.unlisted === '.' && !layout.dir && !dir;
    const isUploads = posix.basename(this.roots.directoryOf(root)) === 'uploads';
    return isWholeRoot && !isUploads ? { ...layout, unlisted: undefined } : layout;
  }

  private async survey({ id, siteUrl, uploadsUrl }: IngestView): Promise<Survey> {
    const { items } = await this.records.entries(id, {
      limit: ENTRIES_SURVEYED,
      maxBytes: BYTES_PER_LIST,
    });
    // An unlisted file came from the folder that was tried last, so it proves nothing.
    const named = items.filter(({ origin }) => origin !== 'unlisted');
    return { siteUrl, uploadsUrl, sources: named.map(({ source }) => source) };
  }
}

async function has(finder: SourceFinder, path: string): Promise<boolean> {
  try {
    await (await finder.open(`./${path}`)).source.close();
    return true;
  } catch (error) {
    if (isProblem(error)) return false;
    throw error;
  }
}

/** Where prefixes that someone typed put the uploads folder. */
function uploadsUnder(prefixes: string[], { uploadsUrl }: IngestView): string | undefined {
  const prefix = prefixes.find((one) => uploadsUrl?.startsWith(one));
  if (!uploadsUrl || prefix === undefined) return undefined;
  return percentDecode(uploadsUrl.slice(prefix.length)).replace(/^\/|\/$/g, '') || '.';
}
