import { Get, Param, Post, Query } from '@nestjs/common';
import type { z } from 'zod';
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
import type { NoticeName } from '../requests/notices.js';
import { redirect, type Reply } from '../requests/reply.js';
import { PostedForm } from '../requests/request-state.js';
import { askToDelete, askToRevoke } from './confirmations.view.js';
import { FileEdits, refusedEdits } from './file-edits.js';
import { FilePages } from './file-pages.js';
import { backTo, linkFields } from './link-form.js';
import { CONSENT_FIELD, refuseDoubtful } from './replacement.js';

const fileQuery = positionQuery.extend(linkFields);

@ConsoleController('files/:id')
export class FileController {
  constructor(
    private readonly files: FilesService,
    private readonly facts: FactsService,
    private readonly links: LinksService,
    private readonly edits: FileEdits,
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

  @Post(['', 'addresses'])
  @NeedsScope('edit')
  async save(
    @Param('id') id: string,
    @Place() place: LibraryPosition,
    @PostedForm() { values }: Form,
  ): Promise<Reply> {
    try {
      const notices = await this.edits.save(id, values, values.do ? 'other' : 'save');
      if (values.do === 'convert') await this.facts.startAgain(id);
      return backTo(address(`files/${id}`, place), values, notices);
    } catch (error) {
      return this.pages.refused(id, place, refusedEdits(error, values));
    }
  }

  @Post('content')
  @NeedsScope('edit')
  async replace(
    @Param('id') id: string,
    @Place() place: LibraryPosition,
    @PostedForm() form: Form,
  ): Promise<Reply> {
    const { values } = form;
    let notices: NoticeName[];
    try {
      // First, so that new bytes meant to be private are never public.
      notices = await this.edits.save(id, values, 'other');
    } catch (error) {
      return this.pages.refused(id, place, refusedEdits(error, values));
    }
    try {
      const { sha256 } = await this.files.get(id);
      const vet = values[CONSENT_FIELD] === 'true' ? undefined : refuseDoubtful;
      const file = await this.files.replaceContent(id, await onlyFile(form), undefined, vet);
      notices.push(file.sha256 === sha256 ? 'same-content' : 'replaced');
      return backTo(address(`files/${id}`, place), values, notices);
    } catch (error) {
      const refusal = invalidForm(error, {}, ['content', CONSENT_FIELD]);
      return this.pages.refused(id, place, refusal, notices);
    }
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
    return redirect(address(`files/${id}`, place), await this.pages.noticeOfRevoking(id));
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
