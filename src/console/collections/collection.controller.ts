import { Get, Param, Post, Query } from '@nestjs/common';
import { CollectionsService } from '../../collections/collections.service.js';
import { NeedsScope } from '../../platform/auth/needs-scope.js';
import { CurrentCaller } from '../../platform/auth/request-caller.js';
import { requireScope, type Caller } from '../../platform/auth/scopes.js';
import { backTo } from '../file/link-form.js';
import { address } from '../markup/address.js';
import { ConsoleController } from '../requests/console-controller.js';
import type { Form } from '../requests/form.js';
import { invalidForm } from '../requests/invalid-form.js';
import { pageQuery, type PageQuery } from '../requests/paging.js';
import { redirect, type Reply } from '../requests/reply.js';
import { PostedForm } from '../requests/request-state.js';
import { CollectionEdits, detailFields } from './collection-edits.js';
import { CollectionPages, collectionQuery, type CollectionQuery } from './collection-pages.js';
import { askToDelete, askToRevoke } from './collection.view.js';

@ConsoleController('collections/:id')
export class CollectionController {
  constructor(
    private readonly collections: CollectionsService,
    private readonly edits: CollectionEdits,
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

  @Post()
  @NeedsScope('edit')
  async save(
    @Param('id') id: string,
    @Query({ schema: pageQuery }) query: PageQuery,
    @PostedForm() { values }: Form,
  ): Promise<Reply> {
    try {
      const { notices, place } = await this.edits.save(id, values);
      return backTo(address(`collections/${id}`, query), values, notices, place);
    } catch (error) {
      return this.pages.page(id, query, invalidForm(error, values, ['move', ...detailFields]));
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
    const isOpen = await this.pages.hasPublicFile(id);
    const done = 'collection-revoked';
    return redirect(`collections/${id}`, isOpen ? [done, 'still-public'] : done);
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
