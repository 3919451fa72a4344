import { Injectable } from '@nestjs/common';
import { isoTime } from '../platform/api/fields.js';
import { followCursors, MAX_PAGE, type Page } from '../platform/api/paging.js';
import { Settings } from '../platform/config/settings.js';
import type { Transaction } from '../platform/database/database.js';
import { aliasOf, type Alias } from './aliases/alias.js';
import { AliasesRepository } from './aliases/aliases.repository.js';
import { playbackOf } from './facts/playback.js';
import { detailsOf } from './file-details.js';
import type { FileView, ListOptions } from './file-schemas.js';
import { FileUrls } from './file-urls.js';
import type { FileRow } from './file.entity.js';
import { FilesRepository } from './files.repository.js';
import { MembershipsRepository } from './memberships.repository.js';
import { FileFinder } from './search/file-finder.js';

/** By file id. */
interface Related {
  aliases: Map<string, Alias[]>;
  collections: Map<string, FileView['collections']>;
}

/** Files as the API shows them. */
@Injectable()
export class FileListing {
  constructor(
    private readonly files: FilesRepository,
    private readonly finder: FileFinder,
    private readonly aliases: AliasesRepository,
    private readonly memberships: MembershipsRepository,
    private readonly urls: FileUrls,
    private readonly settings: Settings,
  ) {}

  async list(options: ListOptions): Promise<Page<FileView>> {
    const page = await this.finder.page(options);
    if (page.items.length === 0) return { items: [], nextCursor: null };
    const items = await this.files.withSeqs(page.items);
    const related = await this.relatedTo(items);
    return {
      items: items.map((file) => this.viewWith(file, related)),
      nextCursor: page.nextCursor,
    };
  }

  /** The whole list, whatever page the options name. */
  all(options: Omit<ListOptions, 'limit'>): AsyncIterable<FileView> {
    return followCursors((cursor) => this.list({ ...options, limit: MAX_PAGE, cursor }));
  }

  async viewOf(file: FileRow, tx?: Transaction): Promise<FileView> {
    return this.viewWith(file, await this.relatedTo([file], tx));
  }

  private async relatedTo(files: FileRow[], tx?: Transaction): Promise<Related> {
    const aliases = new Map(files.map(({ id }): [string, Alias[]] => [id, []]));
    const repository = tx ? this.aliases.in(tx) : this.aliases;
    for (const row of await repository.ofFiles([...aliases.keys()])) {
      aliases.get(row.fileId)?.push(aliasOf(row));
    }
    const memberships = tx ? this.memberships.in(tx) : this.memberships;
    return { aliases, collections: await memberships.byFile([...aliases.keys()]) };
  }

  private viewWith(file: FileRow, { aliases, collections }: Related): FileView {
    return {
      id: file.id,
      name: file.name,
      contentType: file.contentType,
      size: file.size,
      sha256: file.sha256,
      ...detailsOf(file),
      width: file.width,
      height: file.height,
      duration: file.duration,
      pages: file.pages,
      playback: playbackOf(file, this.settings),
      visibility: file.visibility,
      disposition: file.disposition,
      maxAge: file.maxAge,
      source: file.source,
      location: file.blobKey === null ? 'in-place' : 'stored',
      root: file.root,
      path: file.path,
      collections: collections.get(file.id) ?? [],
      aliases: aliases.get(file.id) ?? [],
      renditionOf: file.renditionOf,
      modifiedAt: isoTime(file.modifiedAt),
      createdAt: isoTime(file.createdAt),
      url: this.urls.url(file),
      versionedUrl: this.urls.versionedUrl(file),
      playableUrl: this.urls.playableUrl(file),
    };
  }
}
