import { Get, Param, Post, Query } from '@nestjs/common';
import { patchSchema } from '../../collections/collection-schemas.js';
import { CollectionsService } from '../../collections/collections.service.js';
import { FileListing } from '../../files/file-listing.js';
import { parseFields } from '../../platform/api/fields.js';
import { NeedsScope } from '../../platform/auth/needs-scope.js';
import { Previews, symbolOf } from '../file/previews.js';
import { CARDS_PER_PAGE } from '../library/card.view.js';
import { address } from '../markup/address.js';
import { blankForm } from '../markup/fields.js';
import type { View } from '../markup/layout.js';
import { ConsoleController } from '../requests/console-controller.js';
import { noFileChosen, type Form } from '../requests/form.js';
import { invalidForm } from '../requests/invalid-form.js';
import { pageQuery, pagerOf, type PageQuery } from '../requests/paging.js';
import { redirect, type Reply } from '../requests/reply.js';
import { PostedForm } from '../requests/request-state.js';
import { searchQuery, type SearchQuery } from './collections.controller.js';
import { addFilesView, CHOSEN } from './gallery.view.js';

/** Adds files to a gallery, and takes them out. */
@ConsoleController('collections/:id')
export class GalleryController {
  constructor(
    private readonly collections: CollectionsService,
    private readonly files: FileListing,
    private readonly previews: Previews,
  ) {}

  @Get('add')
  @NeedsScope('edit')
  show(
    @Param('id') id: string,
    @Query({ schema: searchQuery }) query: SearchQuery,
  ): Promise<Reply> {
    return this.page(id, query);
  }

  @Post('add')
  @NeedsScope('edit')
  async add(
    @Param('id') id: string,
    @Query({ schema: searchQuery }) query: SearchQuery,
    @PostedForm() { values }: Form,
  ): Promise<Reply> {
    // The page shows the newest first, and a gallery gets the oldest first.
    const addFileIds = Object.keys(values)
      .flatMap((name) => (name.startsWith(CHOSEN) ? name.slice(CHOSEN.length) : []))
      .reverse();
    try {
      if (addFileIds.length === 0) throw noFileChosen();
      await this.collections.update(id, parseFields(patchSchema, { addFileIds }));
      return redirect(`collections/${id}`, 'files-added', addFileIds.length);
    } catch (error) {
      const { status, ...form } = invalidForm(error, values, ['files']);
      return { ...(await this.page(id, query, form)), status };
    }
  }

  @Post('remove')
  @NeedsScope('edit')
  async remove(
    @Param('id') id: string,
    @Query({ schema: pageQuery }) query: PageQuery,
    @PostedForm() { values }: Form,
  ): Promise<Reply> {
    await this.collections.update(id, parseFields(patchSchema, { removeFileIds: [values.file] }));
    return redirect(address(`collections/${id}`, query), 'part-removed');
  }

  private async page(id: string, query: SearchQuery, form = blankForm): Promise<View> {
    const gallery = await this.collections.get(id);
    const page = await this.files.list({
      q: query.q,
      cursor: query.cursor?.toString(),
      limit: CARDS_PER_PAGE,
    });
    const cards = page.items.map(async (file) => ({
      file,
      symbol: symbolOf(file),
      thumbnail: await this.previews.thumbnail(file),
    }));
    const pages = pagerOf(`collections/${id}/add`, query, page);
    return addFilesView({ gallery, query, cards: await Promise.all(cards), pages, form });
  }
}
