import { Get, Param, Post, Query } from '@nestjs/common';
import type { z } from 'zod';
import { embedQuery } from '../../embed/embed-schemas.js';
import { LinksService } from '../../embed/links.service.js';
import { FactsService } from '../../facts/facts.service.js';
import { FilesService } from '../../files/files.service.js';
import { NeedsScope } from '../../platform/auth/needs-scope.js';
import { CurrentCaller } from '../../platform/auth/request-caller.js';
import { requireScope, type Caller } from '../../platform/auth/scopes.js';
import {
  backToLibrary,
  Place,
  positionQuery,
  type LibraryPosition,
} from '../library/library-query.js';
import { address } from '../markup/address.js';
import { ConsoleController } from '../requests/console-controller.js';
import { onlyFile, type Form } from '../requests/form.js';
import { invalidForm } from '../requests/invalid-form.js';
import { redirect, type Reply } from '../requests/reply.js';
import { PostedForm } from '../requests/request-state.js';
import { askToDelete, askToRevoke } from './confirmations.view.js';
import { detailChanges, formFields } from './details-form.js';
import { FilePages } from './file-pages.js';

const fileQuery = positionQuery.extend({ expiresIn: embedQuery.shape.expiresIn });

@ConsoleController('files/:id')
export class FileController {
  constructor(
    private readonly files: FilesService,
    private readonly facts: FactsService,
    private readonly links: LinksService,
    private readonly pages: FilePages,
  ) {}

  @Get()
  @NeedsScope('read')
  show(
    @Param('id') id: string,
    @Query({ schema: fileQuery }) query: z.infer<typeof fileQuery>,
    @CurrentCaller() caller: Caller,
  ): Promise<Reply> {
    if (query.expiresIn !== undefined) requireScope(caller, 'edit', 'Making a link');
    return this.pages.page(id, query);
  }

  @Post()
  @NeedsScope('edit')
  async save(
    @Param('id') id: string,
    @Place() place: LibraryPosition,
    @PostedForm() { values }: Form,
  ): Promise<Reply> {
    try {
      await this.files.update(id, detailChanges(values));
      return redirect(address(`files/${id}`, place), 'saved');
    } catch (error) {
      return this.pages.refused(id, place, invalidForm(error, values, formFields));
    }
  }

  @Post('content')
  @NeedsScope('edit')
  async replace(
    @Param('id') id: string,
    @Place() place: LibraryPosition,
    @PostedForm() form: Form,
  ): Promise<Reply> {
    try {
      await this.files.replaceContent(id, await onlyFile(form));
      return redirect(address(`files/${id}`, place), 'replaced');
    } catch (error) {
      return this.pages.refused(id, place, invalidForm(error, {}, ['content']));
    }
  }

  @Post('facts')
  @NeedsScope('edit')
  async convertAgain(@Param('id') id: string, @Place() place: LibraryPosition): Promise<Reply> {
    await this.facts.startAgain(id);
    return redirect(address(`files/${id}`, place));
  }

  @Get('revoke')
  @NeedsScope('edit')
  async confirmRevoking(@Param('id') id: string, @Place() place: LibraryPosition): Promise<Reply> {
    return askToRevoke(await this.files.get(id), place);
  }

  @Post('revoke')
  @NeedsScope('edit')
  async revoke(@Param('id') id: string, @Place() place: LibraryPosition): Promise<Reply> {
    await this.links.revoke(id);
    return redirect(address(`files/${id}`, place), 'revoked');
  }

  @Get('delete')
  @NeedsScope('edit')
  async confirmDeleting(@Param('id') id: string, @Place() place: LibraryPosition): Promise<Reply> {
    const action = address(`files/${id}/delete`, place);
    return askToDelete(await this.files.get(id), action, backToLibrary(place, id));
  }

  @Post('delete')
  @NeedsScope('edit')
  async remove(@Param('id') id: string, @Place() place: LibraryPosition): Promise<Reply> {
    await this.files.remove(id);
    return redirect(address('library', place), 'deleted');
  }
}
