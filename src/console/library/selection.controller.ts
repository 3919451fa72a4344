import { Get, Post } from '@nestjs/common';
import { z } from 'zod';
import { GALLERY } from '../../collections/collection-rows.js';
import { CollectionsRepository } from '../../collections/collections.repository.js';
import { FileBatches, type BatchOutcome } from '../../files/file-batches.js';
import { parseFields } from '../../platform/api/fields.js';
import { NeedsScope } from '../../platform/auth/needs-scope.js';
import { address } from '../markup/address.js';
import { blankForm } from '../markup/fields.js';
import { ConsoleController } from '../requests/console-controller.js';
import type { Form, Values } from '../requests/form.js';
import { invalidForm } from '../requests/invalid-form.js';
import { redirect, type Reply } from '../requests/reply.js';
import { PostedForm } from '../requests/request-state.js';
import { LibraryPages } from './library-pages.js';
import { Place, type LibraryPosition } from './library-query.js';
import { outcomesView, type Action } from './outcomes.view.js';
import { Selections, type Selection } from './selection.js';
import { askForGallery, askToGoOn, selectView } from './selection.view.js';

const GALLERIES_OFFERED = 1000;

const actionForm = z.object({ do: z.enum(['gallery', 'private', 'public', 'delete']) });

const isPlainSuccess = ({ status, warnings }: BatchOutcome): boolean =>
  (status === 'updated' || status === 'deleted') && warnings.length === 0;

/** Selects several files, and does one thing to them all. */
@ConsoleController('library/select')
export class SelectionController {
  constructor(
    private readonly pages: LibraryPages,
    private readonly selections: Selections,
    private readonly batches: FileBatches,
    private readonly collections: CollectionsRepository,
  ) {}

  @Get()
  @NeedsScope('edit')
  async show(@Place() place: LibraryPosition): Promise<Reply> {
    return selectView(await this.pages.load('library/select', place), blankForm);
  }

  @Post()
  @NeedsScope('edit')
  async act(@Place() place: LibraryPosition, @PostedForm() { values }: Form): Promise<Reply> {
    let action: Action, selection: Selection;
    try {
      selection = await this.selections.of(values);
      action = parseFields(actionForm, values).do;
    } catch (error) {
      const { status, ...form } = invalidForm(error, values, ['files']);
      return { ...selectView(await this.pages.load('library/select', place), form), status };
    }
    if (action === 'gallery') return this.addToGallery(selection, place, values);
    // Only making files private can be taken back without harm.
    if (action !== 'private' && !values.confirmed) return askToGoOn(action, selection, place);

    const ids = [...selection.keys()];
    const { items } = await this.batches.apply(
      action === 'delete' ? { ids, delete: true } : { ids, patch: { visibility: action } },
    );
    const next = address('library', place);
    return items.every(isPlainSuccess)
      ? redirect(next, `files-${action}`, items.length)
      : outcomesView(action, items, selection, { label: 'Library', href: next });
  }

  private async addToGallery(
    selection: Selection,
    place: LibraryPosition,
    values: Values,
  ): Promise<Reply> {
    const galleries = await this.collections.titles({ kind: GALLERY }, GALLERIES_OFFERED);
    if (!values.confirmed) return askForGallery(selection, place, galleries, blankForm);
    try {
      // Unless they were sorted, the newest came first, and a gallery gets the oldest first.
      const files = place.sort ? [...selection] : [...selection].reverse();
      const { galleryId, outcomes } = await this.selections.addToGallery(files, values);
      const next = `collections/${galleryId}`;
      return outcomes.every(isPlainSuccess)
        ? redirect(next, 'files-added', outcomes.length)
        : outcomesView('gallery', outcomes, selection, { label: 'The gallery', href: next });
    } catch (error) {
      const { status, ...form } = invalidForm(error, values, ['gallery', 'title']);
      return { ...askForGallery(selection, place, galleries, form), status };
    }
  }
}
