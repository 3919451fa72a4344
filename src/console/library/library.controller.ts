import { Get, Post, Query, Req } from '@nestjs/common';
import type { Request } from 'express';
import { NeedsScope } from '../../platform/auth/needs-scope.js';
import { EmbedService } from '../../embed/embed.service.js';
import { FileListing } from '../../files/file-listing.js';
import { FilesService } from '../../files/files.service.js';
import { TwinWarnings } from '../../files/twin-warnings.js';
import { address } from '../markup/address.js';
import { blankForm, type FormState } from '../markup/fields.js';
import { ConsoleController } from '../requests/console-controller.js';
import { noFileChosen } from '../requests/form.js';
import { invalidForm } from '../requests/invalid-form.js';
import { redirect, type Reply } from '../requests/reply.js';
import { afterUpload, FormUploads } from './form-uploads.js';
import { LibraryPages } from './library-pages.js';
import {
  backToLibrary,
  libraryQuery,
  type LibraryQuery,
  type LibraryPosition,
} from './library-query.js';
import { libraryView, TWINS_SHOWN, type LibraryModel } from './library.view.js';
import { UploadChoice } from './upload-choice.js';

@ConsoleController('library')
export class LibraryController {
  constructor(
    private readonly files: FilesService,
    private readonly listing: FileListing,
    private readonly pages: LibraryPages,
    private readonly embeds: EmbedService,
    private readonly uploads: FormUploads,
    private readonly twins: TwinWarnings,
  ) {}

  @Get()
  @NeedsScope('read')
  async show(
    @Query({ schema: libraryQuery }) query: LibraryQuery,
    @UploadChoice() upload: FormState,
  ): Promise<Reply> {
    const { file: id, since, do: action, ...place } = query;
    const choice = { values: { file: id }, errors: {} };
    if (!action) {
      const uploaded = since
        ? { twins: await this.twins.since(since, TWINS_SHOWN + 1) }
        : undefined;
      return libraryView({ ...(await this.model(place, upload)), choice, uploaded });
    }
    try {
      if (!id) throw noFileChosen();
      const file = await this.files.get(id);
      if (action === 'open') return redirect(address(`files/${id}`, place));
      if (action === 'delete') return redirect(address(`files/${id}/delete`, place));
      const code = await this.embeds.markup(file);
      const { playback } = await this.listing.viewOf(await this.files.get(id));
      const whyALink = code.html.startsWith('<a ') ? (playback?.detail ?? null) : null;
      const embed = { name: file.name, close: backToLibrary(place, id), whyALink, ...code };
      return libraryView({ ...(await this.model(place, upload)), choice, embed });
    } catch (error) {
      const { status, ...refused } = invalidForm(error, choice.values, ['file']);
      return { ...libraryView({ ...(await this.model(place, upload)), choice: refused }), status };
    }
  }

  @Post()
  @NeedsScope('edit')
  async upload(@Req() request: Request): Promise<Reply> {
    const { stored, refusal } = await this.uploads.receive(request);
    if (refusal) return { ...libraryView(await this.model({}, refusal)), status: refusal.status };
    return afterUpload('library', stored);
  }

  private async model(place: LibraryPosition, upload: FormState): Promise<LibraryModel> {
    return { ...(await this.pages.load('library', place)), choice: blankForm, upload };
  }
}
