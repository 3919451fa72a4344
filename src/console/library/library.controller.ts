import { Get, Post, Query } from '@nestjs/common';
import { NeedsScope } from '../../platform/auth/needs-scope.js';
import { EmbedService } from '../../embed/embed.service.js';
import { FileListing } from '../../files/file-listing.js';
import { FilesService } from '../../files/files.service.js';
import { CurrentCaller } from '../../platform/auth/request-caller.js';
import type { Caller } from '../../platform/auth/scopes.js';
import { Previews, symbolOf } from '../file/previews.js';
import { address } from '../markup/address.js';
import { blankForm, type FormState } from '../markup/fields.js';
import { ConsoleController } from '../requests/console-controller.js';
import { noFileChosen, type Form } from '../requests/form.js';
import { pagerOf } from '../requests/paging.js';
import { invalidForm } from '../requests/invalid-form.js';
import { redirect, type Reply } from '../requests/reply.js';
import { PostedForm } from '../requests/request-state.js';
import { CARDS_PER_PAGE } from './card.view.js';
import { FormUploads } from './form-uploads.js';
import {
  backToLibrary,
  libraryQuery,
  type LibraryQuery,
  type LibraryPosition,
} from './library-query.js';
import { libraryView, type LibraryModel } from './library.view.js';

@ConsoleController('library')
export class LibraryController {
  constructor(
    private readonly files: FilesService,
    private readonly listing: FileListing,
    private readonly previews: Previews,
    private readonly embeds: EmbedService,
    private readonly uploads: FormUploads,
  ) {}

  @Get()
  @NeedsScope('read')
  async show(@Query({ schema: libraryQuery }) query: LibraryQuery): Promise<Reply> {
    const { file: id, do: action, visibility, ...place } = query;
    const choice = { values: { file: id }, errors: {} };
    const upload = { values: { visibility }, errors: {} };
    if (!action) return libraryView({ ...(await this.model(place, upload)), choice });
    try {
      if (!id) throw noFileChosen();
      const file = await this.files.get(id);
      if (action === 'open') return redirect(address(`files/${id}`, place));
      if (action === 'delete') return redirect(address(`files/${id}/delete`, place));
      const code = await this.embeds.markup(file);
      const { playback } = await this.listing.viewOf(await this.files.get(id));
      const whyALink = code.html.startsWith('<a ') ? (playback?.detail ?? null) : null;
      const embed = { name: file.name, close: backToLibrary(place, id), whyALink, ...code };
      return libraryView({ ...(await this.model(place)), choice, embed });
    } catch (error) {
      const { status, ...refused } = invalidForm(error, choice.values, ['file']);
      return { ...libraryView({ ...(await this.model(place)), choice: refused }), status };
    }
  }

  @Post()
  @NeedsScope('edit')
  async upload(@PostedForm() form: Form, @CurrentCaller() caller: Caller): Promise<Reply> {
    const { stored, refusal } = await this.uploads.receive(form, caller);
    if (refusal) return { ...libraryView(await this.model({}, refusal)), status: refusal.status };
    const { id: file, visibility } = stored.at(-1) ?? {};
    // The visibility stays chosen, or the next drop of private files would publish them.
    return redirect(address('library', { visibility, file }), 'uploaded', stored.length);
  }

  private async model(
    place: LibraryPosition,
    upload: FormState = blankForm,
  ): Promise<LibraryModel> {
    const page = await this.listing.list({ ...place, limit: CARDS_PER_PAGE });
    const cards = page.items.map(async (file) => ({
      file,
      symbol: symbolOf(file),
      thumbnail: await this.previews.thumbnail(file),
    }));
    return {
      place,
      isFiltered: Object.values(place).some(Boolean),
      cards: await Promise.all(cards),
      pages: pagerOf('library', place, page),
      choice: blankForm,
      upload,
    };
  }
}
