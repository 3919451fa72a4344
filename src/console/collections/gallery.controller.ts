import { Get, Param, Post, Query } from '@nestjs/common';
import { patchSchema } from '../../collections/collection-schemas.js';
import { CollectionsService } from '../../collections/collections.service.js';
import { FileListing } from '../../files/file-listing.js';
import { parseFields } from '../../platform/api/fields.js';
import { NeedsScope } from '../../platform/auth/needs-scope.js';
import { Previews, symbolOf } from '../file/previews.js';
import { CARDS_PER_PAGE, chosenIds } from '../library/card.view.js';
import { address } from '../markup/address.js';
import { blankForm } from '../markup/fields.js';
import type { View } from '../markup/layout.js';
import { ConsoleController } from '../requests/console-controller.js';
import { noFileChosen, type Form } from '../requests/form.js';
import { invalidForm } from '../requests/invalid-form.js';
import { redirect, type Reply } from '../requests/reply.js';
import { PostedForm } from '../requests/request-state.js';
import { searchQuery, type SearchQuery } from './collections.controller.js';
import { addFilesView, SEARCH } from './gallery.view.js';

/** Chooses files for a gallery, and adds them. */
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
    const addFileIds = chosenIds(values).reverse();
    if (values.show !== undefined) {
      const asked =
        values.show === SEARCH ? { q: values.q } : { q: query.q, cursor: values.show || undefined };
      const next = parseFields(searchQuery, asked);
      // An address could not hold many chosen files, so with any the page comes at once.
      if (addFileIds.length > 0) return this.page(id, next, { values, errors: {} });
      return redirect(address(`collections/${id}/add`, next));
    }
    try {
      if (addFileIds.length === 0) throw noFileChosen();
      await this.collections.update(id, parseFields(patchSchema, { addFileIds }));
      return redirect(`collections/${id}`, 'files-added', addFileIds.length);
    } catch (error) {
      const { status, ...form } = invalidForm(error, values, ['files']);
      return { ...(await this.page(id, query, form)), status };
    }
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
    const { nextCursor } = page;
    return addFilesView({ gallery, query, cards: await Promise.all(cards), nextCursor, form });
  }
}
