import { Injectable } from '@nestjs/common';
import { invalidRequest } from '../platform/api/fields.js';
import type { FileRow } from '../files/file.entity.js';
import { FileUrls } from '../files/file-urls.js';
import { FilesService } from '../files/files.service.js';
import { VariantsService } from '../variants/variants.service.js';
import { DataUris } from './data-uris.js';
import type { Embed, EmbedOptions } from './embed-schemas.js';
import { LinksService } from './links.service.js';
import { markupFor, playerKind, type Embeddable } from './markup.js';

@Injectable()
export class EmbedService {
  constructor(
    private readonly files: FilesService,
    private readonly urls: FileUrls,
    private readonly links: LinksService,
    private readonly variants: VariantsService,
    private readonly dataUris: DataUris,
  ) {}

  async embed(file: FileRow, options: EmbedOptions = {}): Promise<Embed> {
    const { html, srcset, expiresAt } = await this.markup(file, options);
    return { html, srcset, dataUri: await this.dataUris.of(file), expiresAt };
  }

  /** Reads no bytes, so it works while the store is unavailable. */
  async markup(file: FileRow, options: EmbedOptions = {}): Promise<Omit<Embed, 'dataUri'>> {
    const { fragment, expiresIn } = options;
    const others = await this.otherEncodings(file, options.sources ?? []);
    const expiries: string[] = [];
    const withUrl = async (row: FileRow): Promise<Embeddable> => {
      const link = row.visibility === 'private' ? await this.links.create(row, expiresIn) : null;
      if (link) expiries.push(link.expiresAt);
      return Object.assign({ url: link?.url ?? this.urls.versionedUrl(row) }, row);
    };
    const sources = await Promise.all(others.map(withUrl));
    const widths = this.variants.widthsFor(file);
    const markup = markupFor(await withUrl(file), { widths, fragment, sources });
    return { ...markup, expiresAt: expiries.sort()[0] ?? null };
  }

  private async otherEncodings(file: FileRow, ids: string[]): Promise<FileRow[]> {
    const kind = playerKind(file.contentType);
    const otherIds = [...new Set(ids)].filter((id) => id !== file.id);
    const others = await Promise.all(otherIds.map((id) => this.files.get(id)));
    const misfit = others.find((other) => !kind || playerKind(other.contentType) !== kind);
    if (!misfit) return others;
    const message = kind
      ? `"${misfit.id}" is ${misfit.contentType}, not ${kind}`
      : 'only a video or a sound has other encodings';
    throw invalidRequest([{ path: ['sources'], message }]);
  }
}
