import { Body, Delete, Get, HttpCode, Param, Patch, Post, Query, Res } from '@nestjs/common';
import type { Response } from 'express';
import { formatField, listFormatQuery, sendList, type ListFormat } from '../platform/api/lists.js';
import { Documented } from '../platform/api/openapi.js';
import { pageSchema } from '../platform/api/paging.js';
import { ApiController } from '../platform/auth/api-controller.js';
import {
  checkEmbedLifetime,
  linkRequest,
  linkSchema,
  type Link,
  type LinkRequest,
} from '../platform/auth/link-schemas.js';
import { NeedsScope } from '../platform/auth/needs-scope.js';
import { CurrentCaller } from '../platform/auth/request-caller.js';
import type { Caller } from '../platform/auth/scopes.js';
import { AllowLinkToken } from '../platform/auth/token.guard.js';
import { PublicUrl } from '../platform/config/public-url.js';
import { collectionsCsv, partsCsv } from './collection-columns.js';
import { CollectionEmbeds } from './collection-embeds.js';
import { CollectionLinks } from './collection-links.js';
import { CollectionListing, partView } from './collection-listing.js';
import {
  collectionSchema,
  embedQuery,
  embedSchema,
  gallerySchema,
  listQuery,
  partSchema,
  patchSchema,
  type CollectionEmbed,
  type CollectionPatch,
  type CollectionView,
  type EmbedOptions,
  type ListOptions,
  type NewGallery,
} from './collection-schemas.js';
import { CollectionsService } from './collections.service.js';

@ApiController('collections', 'Collections')
export class CollectionsController {
  constructor(
    private readonly collections: CollectionsService,
    private readonly listing: CollectionListing,
    private readonly links: CollectionLinks,
    private readonly embeds: CollectionEmbeds,
    private readonly publicUrl: PublicUrl,
  ) {}

  @Post()
  @NeedsScope('edit')
  @Documented('Make a gallery', 201, collectionSchema)
  async create(
    @Body({ schema: gallerySchema }) given: NewGallery,
    @Res({ passthrough: true }) response: Response,
  ): Promise<CollectionView> {
    const gallery = await this.collections.createGallery(given);
    response.setHeader('Location', `${this.publicUrl.prefix}/api/collections/${gallery.id}`);
    return this.listing.viewOf(gallery);
  }

  @Get()
  @NeedsScope('read')
  @Documented('List collections, newest first', 200, pageSchema(collectionSchema))
  list(
    @Query({ schema: listQuery.extend(formatField) }) query: ListOptions & ListFormat,
    @Res() response: Response,
  ): Promise<void> {
    return sendList(response, query, collectionsCsv, (paging) =>
      this.listing.list({ q: query.q, ...paging }),
    );
  }

  @Get(':id')
  @NeedsScope('read')
  @Documented('Describe a collection', 200, collectionSchema)
  async show(@Param('id') id: string): Promise<CollectionView> {
    return this.listing.viewOf(await this.collections.get(id));
  }

  @Patch(':id')
  @NeedsScope('edit')
  @Documented("Change a collection's details, order or files", 200, collectionSchema)
  async update(
    @Param('id') id: string,
    @Body({ schema: patchSchema }) patch: CollectionPatch,
  ): Promise<CollectionView> {
    return this.listing.viewOf(await this.collections.update(id, patch));
  }

  @Delete(':id')
  @NeedsScope('edit')
  @HttpCode(204)
  @Documented('Delete a collection and leave its files', 204)
  remove(@Param('id') id: string): Promise<void> {
    return this.collections.remove(id);
  }

  @Get(':id/parts')
  @NeedsScope('read')
  @Documented("List a collection's parts in order", 200, pageSchema(partSchema))
  async parts(
    @Param('id') id: string,
    @Query({ schema: listFormatQuery }) query: ListFormat,
    @Res() response: Response,
  ): Promise<void> {
    const collection = await this.collections.get(id);
    await sendList(response, query, partsCsv, async (paging) => {
      const { items, nextCursor } = await this.listing.parts(collection, paging);
      return { items: items.map(partView), nextCursor };
    });
  }

  @Post(':id/links')
  @NeedsScope('edit')
  @AllowLinkToken()
  @Documented('Make an expiring link to a collection and its private files', 201, linkSchema)
  async createLink(
    @Param('id') id: string,
    @Body({ schema: linkRequest }) { expiresIn }: LinkRequest,
  ): Promise<Link> {
    return this.links.create(await this.collections.get(id), expiresIn);
  }

  @Delete(':id/links')
  @NeedsScope('edit')
  @HttpCode(204)
  @Documented('Revoke every link made so far to a collection', 204)
  revokeLinks(@Param('id') id: string): Promise<void> {
    return this.collections.revokeLinks(id);
  }

  @Get(':id/embed')
  @NeedsScope('read')
  @AllowLinkToken()
  @Documented('Get the markup that shows a collection in a page', 200, embedSchema)
  async embed(
    @Param('id') id: string,
    @Query({ schema: embedQuery }) options: EmbedOptions,
    @CurrentCaller() caller: Caller,
  ): Promise<CollectionEmbed> {
    checkEmbedLifetime(caller, options.expiresIn);
    return this.embeds.embed(await this.collections.get(id), options);
  }
}
