import { Injectable } from '@nestjs/common';
import { isoTime } from '../platform/api/fields.js';
import { pageOf, type Page } from '../platform/api/paging.js';
import { Settings } from '../platform/config/settings.js';
import type { Transaction } from '../platform/database/database.js';
import { limitThatFits } from '../platform/database/row-sizes.js';
import { aliasOf, type Alias } from './aliases/alias.js';
import { AliasesRepository } from './aliases/aliases.repository.js';
import { playbackOf } from './facts/playback.js';
import { detailsOf } from './file-details.js';
import { fold } from './file-rows.js';
import type { FileView, ListOptions } from './file-schemas.js';
import { FileUrls } from './file-urls.js';
import type { FileRow } from './file.entity.js';
import { FilesRepository, type FileFilter } from './files.repository.js';
import { MembershipsRepository } from './memberships.repository.js';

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
    private readonly aliases: AliasesRepository,
    private readonly memberships: MembershipsRepository,
    private readonly urls: FileUrls,
    private readonly settings: Settings,
  ) {}

  async list(options: ListOptions): Promise<Page<FileView>> {
    const { limit, cursor = Infinity } = options;
    const id = options.collection;
    const collection = id === undefined ? undefined : await this.memberships.collectionWithId(id);
    if (id !== undefined && !collection) return { items: [], nextCursor: null };
    const sizes = await this.files.search({ ...filterOf(options), collection }, cursor, limit + 1);
    const page = pageOf(sizes, limitThatFits(sizes, limit), ({ position }) => position);
    const items = await this.files.withSeqs(page.items.map(({ position }) => position));
    const related = await this.relatedTo(items);
    return {
      items: items.map((file) => this.viewWith(file, related)),
      nextCursor: page.nextCursor,
    };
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

function filterOf({ q = '', type, renditions = false }: ListOptions): FileFilter {
  const filter = { words: [...new Set(fold(q).match(/\S+/g))], withRenditions: renditions };
  if (!type) return filter;
  // The plus of `image/svg+xml`, typed as it is into a query, arrives as a space.
  const [kind = '', subtype = ''] = type.trim().toLowerCase().replaceAll(' ', '+').split('/');
  const typePrefix = subtype === '' || subtype === '*' ? `${kind}/` : `${kind}/${subtype};`;
  return { ...filter, typePrefix };
}
