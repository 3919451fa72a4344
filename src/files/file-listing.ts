import { Injectable } from '@nestjs/common';
import { isoTime } from '../platform/api/fields.js';
import { pageOf, type Page } from '../platform/api/paging.js';
import { Database } from '../platform/database/database.js';
import { AliasRow } from './aliases/alias.entity.js';
import { FileRow } from './file.entity.js';
import { aliasOf, type Alias } from './aliases/alias.js';
import { fold } from './file-rows.js';
import type { FileView, ListOptions } from './file-schemas.js';
import { FileUrls } from './file-urls.js';

/** SQLite blocks the thread that serves, so a search scans this many rows and then gives way. */
const SQLITE_ROWS_AT_ONCE = 10_000;

const likeLiteral = (text: string): string => text.replace(/[!%_]/g, '!$&');

/** Files as the API shows them. */
@Injectable()
export class FileListing {
  constructor(
    private readonly database: Database,
    private readonly urls: FileUrls,
  ) {}

  async list(options: ListOptions): Promise<Page<FileView>> {
    const { read, engine } = this.database;
    const { limit } = options;
    const { conditions, values } = filtersOf(options);
    const clause = `WHERE ${[...conditions, 'seq < ?', 'seq >= ?'].join(' AND ')}`;
    const rows: FileRow[] = [];
    let below = Math.min(options.cursor ?? Infinity, await read.nextSeq(FileRow));
    while (below > 0 && rows.length <= limit) {
      const from = engine === 'sqlite' ? Math.max(0, below - SQLITE_ROWS_AT_ONCE) : 0;
      const found = await read.select(FileRow, `${clause} ORDER BY seq DESC LIMIT ?`, [
        ...values,
        below,
        from,
        limit + 1 - rows.length,
      ]);
      rows.push(...found);
      below = from;
      await new Promise(setImmediate);
    }
    const { items, nextCursor } = pageOf(rows, limit, ({ seq }) => seq);
    const aliases = await this.aliasesOf(items);
    return { items: items.map((file) => this.viewWith(file, aliases)), nextCursor };
  }

  async viewOf(file: FileRow): Promise<FileView> {
    return this.viewWith(file, await this.aliasesOf([file]));
  }

  private async aliasesOf(files: FileRow[]): Promise<Map<string, Alias[]>> {
    const aliases = new Map(files.map(({ id }): [string, Alias[]] => [id, []]));
    const rows = await this.database.read.select(AliasRow, 'WHERE file_id IN ?', [
      [...aliases.keys()],
    ]);
    for (const row of rows.sort((a, b) => a.seq - b.seq)) {
      aliases.get(row.fileId)?.push(aliasOf(row));
    }
    return aliases;
  }

  private viewWith(file: FileRow, aliases: Map<string, Alias[]>): FileView {
    return {
      id: file.id,
      name: file.name,
      contentType: file.contentType,
      size: file.size,
      sha256: file.sha256,
      title: file.title,
      alt: file.alt,
      width: file.width,
      height: file.height,
      visibility: file.visibility,
      disposition: file.disposition,
      maxAge: file.maxAge,
      source: file.source,
      location: file.blobKey === null ? 'in-place' : 'stored',
      aliases: aliases.get(file.id) ?? [],
      renditionOf: file.renditionOf,
      modifiedAt: isoTime(file.modifiedAt),
      createdAt: isoTime(file.createdAt),
      url: this.urls.url(file),
      versionedUrl: this.urls.versionedUrl(file),
    };
  }
}

function filtersOf({ q = '', type, renditions }: ListOptions): {
  conditions: string[];
  values: string[];
} {
  const conditions = renditions ? [] : ['rendition_of IS NULL'];
  const values: string[] = [];
  for (const word of new Set(fold(q).match(/\S+/g))) {
    conditions.push("search LIKE ? ESCAPE '!'");
    values.push(`%${likeLiteral(word)}%`);
  }
  if (type) {
    // The plus of `image/svg+xml`, typed as it is into a query, arrives as a space.
    const [kind = '', subtype = ''] = type.trim().toLowerCase().replaceAll(' ', '+').split('/');
    const prefix = subtype === '' || subtype === '*' ? `${kind}/` : `${kind}/${subtype};`;
    // The semicolon makes one pattern fit a type with and without a charset.
    conditions.push("content_type || ';' LIKE ? ESCAPE '!'");
    values.push(`${likeLiteral(prefix)}%`);
  }
  return { conditions, values };
}
