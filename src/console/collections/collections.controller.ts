import { Get, Post, Query } from '@nestjs/common';
import type { z } from 'zod';
import { CollectionListing } from '../../collections/collection-listing.js';
import { gallerySchema, listQuery } from '../../collections/collection-schemas.js';
import { CollectionsService } from '../../collections/collections.service.js';
import { parseFields } from '../../platform/api/fields.js';
import { NeedsScope } from '../../platform/auth/needs-scope.js';
import { blankForm } from '../markup/fields.js';
import type { View } from '../markup/layout.js';
import { ConsoleController } from '../requests/console-controller.js';
import type { Form } from '../requests/form.js';
import { invalidForm } from '../requests/invalid-form.js';
import { pageQuery, pagerOf, ROWS_PER_PAGE } from '../requests/paging.js';
import { redirect, type Reply } from '../requests/reply.js';
import { PostedForm } from '../requests/request-state.js';
import { collectionsView } from './collections.view.js';

export const searchQuery = pageQuery.extend({ q: listQuery.shape.q });
export type SearchQuery = z.infer<typeof searchQuery>;

@ConsoleController('collections')
export class CollectionListController {
  constructor(
    private readonly collections: CollectionsService,
    private readonly listing: CollectionListing,
  ) {}

  @Get()
  @NeedsScope('read')
  show(@Query({ schema: searchQuery }) query: SearchQuery): Promise<Reply> {
    return this.page(query);
  }

  @Post()
  @NeedsScope('edit')
  async create(@PostedForm() { values }: Form): Promise<Reply> {
    try {
      const given = parseFields(gallerySchema, { title: values.title });
      return redirect(`collections/${(await this.collections.createGallery(given)).id}/add`);
    } catch (error) {
      const { status, ...form } = invalidForm(error, values, ['title']);
      return { ...(await this.page({}, form)), status };
    }
  }

  private async page(query: SearchQuery, form = blankForm): Promise<View> {
    const page = await this.listing.list({ ...query, limit: ROWS_PER_PAGE });
    const pages = pagerOf('collections', query, page);
    return collectionsView({ q: query.q, collections: page.items, pages, form });
  }
}
