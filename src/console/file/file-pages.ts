import { Injectable } from '@nestjs/common';
import { EmbedService } from '../../embed/embed.service.js';
import { LinksService } from '../../embed/links.service.js';
import { FactsService } from '../../facts/facts.service.js';
import { FileListing } from '../../files/file-listing.js';
import { FilesService } from '../../files/files.service.js';
import { TwinWarnings } from '../../files/twin-warnings.js';
import { backToLibrary, type LibraryPosition } from '../library/library-query.js';
import type { View } from '../markup/layout.js';
import type { InvalidForm } from '../requests/invalid-form.js';
import type { NoticeName } from '../requests/notices.js';
import type { Reply } from '../requests/reply.js';
import { detailValues } from './details-form.js';
import { fileView } from './file.view.js';
import { linkValues, type LinkQuery } from './link-form.js';
import { Previews, symbolOf } from './previews.js';

/** Loads what a file's page shows, also when one of its forms comes back with errors. */
@Injectable()
export class FilePages {
  constructor(
    private readonly files: FilesService,
    private readonly facts: FactsService,
    private readonly listing: FileListing,
    private readonly previews: Previews,
    private readonly embeds: EmbedService,
    private readonly links: LinksService,
    private readonly twins: TwinWarnings,
  ) {}

  async page(id: string, query: LibraryPosition & LinkQuery, refusal?: InvalidForm): Promise<View> {
    const { expiresIn, lasts, ...place } = query;
    const row = await this.facts.withFacts(await this.files.get(id));
    const file = await this.listing.viewOf(row);
    const values = { ...detailValues(file), ...linkValues({ expiresIn, lasts }) };
    return fileView({
      file,
      warnings: await this.twins.about(file),
      place,
      back: backToLibrary(place, id),
      symbol: symbolOf(file),
      preview: await this.previews.preview(file, row),
      hasFailedCopy: row.copy?.status === 'failed',
      download: `${await this.previews.original(file)}&download`,
      embed: await this.embeds.markup(row, { expiresIn }),
      link: expiresIn === undefined ? null : await this.links.create(row, expiresIn),
      form: { values: { ...values, ...refusal?.values }, errors: refusal?.errors ?? {} },
    });
  }

  /** Says what still opens a file whose own links have ended. */
  async noticeOfRevoking(id: string): Promise<NoticeName> {
    const { visibility, collections, renditionOf } = await this.listing.viewOf(
      await this.files.get(id),
    );
    if (visibility === 'public') return 'revoked-public';
    if (collections.length > 0) return 'revoked-in-collection';
    return renditionOf ? this.noticeOfRevoking(renditionOf) : 'revoked';
  }

  async refused(
    id: string,
    place: LibraryPosition,
    refusal: InvalidForm,
    notices: NoticeName[] = ['refused'],
  ): Promise<Reply> {
    return { ...(await this.page(id, place, refusal)), status: refusal.status, notices };
  }
}
