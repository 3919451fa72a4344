import { Get, Param, Post, Query } from '@nestjs/common';
import { patchSchema } from '../../collections/collection-schemas.js';
import { CollectionsService } from '../../collections/collections.service.js';
import { parseFields } from '../../platform/api/fields.js';
import { NeedsScope } from '../../platform/auth/needs-scope.js';
import { CurrentCaller } from '../../platform/auth/request-caller.js';
import { requireScope, type Caller } from '../../platform/auth/scopes.js';
import { address } from '../markup/address.js';
import { ConsoleController } from '../requests/console-controller.js';
import type { Form } from '../requests/form.js';
import { invalidForm } from '../requests/invalid-form.js';
import { pageQuery, type PageQuery } from '../requests/paging.js';
import { redirect, type Reply } from '../requests/reply.js';
import { PostedForm } from '../requests/request-state.js';
import { CollectionPages, collectionQuery, type CollectionQuery } from './collection-pages.js';
import { askToDelete, askToRevoke } from './collection.view.js';

@ConsoleController('collections/:id')
export class CollectionController {
  constructor(
    private readonly collections: CollectionsService,
    private readonly pages: CollectionPages,
  ) {}

  @Get()
  @NeedsScope('read')
  show(
    @Param('id') id: string,
    @Query({ schema: collectionQuery }) query: CollectionQuery,
    @CurrentCaller() caller: Caller,
  ): Promise<Reply> {
    if (query.expiresIn !== undefined) requireScope(caller, 'edit', 'Making a link');
    return this.pages.page(id, query);
  }

  /** Saves only what differs, since manifests no longer update an edited field. */
  @Post()
  @NeedsScope('edit')
  async save(@Param('id') id: string, @PostedForm() { values }: Form): Promise<Reply> {
    const present = await this.collections.get(id);
    const changes = (['title', 'description'] as const).flatMap((field) => {
      const text = values[field]?.replaceAll('\r\n', '\n').trim();
      if (text === undefined || text === (present[field] ?? '').replaceAll('\r\n', '\n').trim())
        return [];
      return [[field, text === '' && field === 'description' ? null : text]];
    });
    try {
      await this.collections.update(id, parseFields(patchSchema, Object.fromEntries(changes)));
      return redirect(`collections/${id}`, 'saved');
    } catch (error) {
      return this.pages.page(id, {}, invalidForm(error, values, ['title', 'description']));
    }
  }

  @Post('move')
  @NeedsScope('edit')
  async move(
    @Param('id') id: string,
    @Query({ schema: pageQuery }) query: PageQuery,
    @PostedForm() { values }: Form,
  ): Promise<Reply> {
    try {
      const move = { from: Number(values.from), to: Number(values.to) };
      await this.collections.update(id, parseFields(patchSchema, { move }));
      return redirect(address(`collections/${id}`, query), 'part-moved', move.to);
    } catch (error) {
      return this.pages.page(id, query, invalidForm(error, {}, ['move']));
    }
  }

  @Get('revoke')
  @NeedsScope('edit')
  async confirmRevoking(@Param('id') id: string): Promise<Reply> {
    return askToRevoke(await this.collections.get(id));
  }

  @Post('revoke')
  @NeedsScope('edit')
  async revoke(@Param('id') id: string): Promise<Reply> {
    await this.collections.revokeLinks(id);
    return redirect(`collections/${id}`, 'revoked');
  }

  @Get('delete')
  @NeedsScope('edit')
  async confirmDeleting(@Param('id') id: string): Promise<Reply> {
    return askToDelete(await this.collections.get(id));
  }

  @Post('delete')
  @NeedsScope('edit')
  async remove(@Param('id') id: string): Promise<Reply> {
    await this.collections.remove(id);
    return redirect('collections', 'collection-deleted');
  }
}
