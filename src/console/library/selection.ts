import { Injectable } from '@nestjs/common';
import { gallerySchema } from '../../collections/collection-schemas.js';
import { CollectionsService } from '../../collections/collections.service.js';
import type { BatchOutcome } from '../../files/file-batches.js';
import { fileNotFound } from '../../files/file-id.js';
import { MAX_IDS } from '../../files/file-schemas.js';
import { FilesRepository } from '../../files/files.repository.js';
import { MembershipsRepository } from '../../files/memberships.repository.js';
import { invalidRequest, parseFields } from '../../platform/api/fields.js';
import { Problem } from '../../platform/errors/problem.js';
import { formatCount } from '../../platform/text/amounts.js';
import { noFileChosen, type Values } from '../requests/form.js';
import { chosenIds } from './card.view.js';

/** By id, in the order of the pages. A file that is gone has `null` for its name. */
export type Selection = Map<string, string | null>;

/** The files that were ticked in the library. */
@Injectable()
export class Selections {
  constructor(
    private readonly files: FilesRepository,
    private readonly memberships: MembershipsRepository,
    private readonly collections: CollectionsService,
  ) {}

  async of(values: Values): Promise<Selection> {
    const ids = chosenIds(values);
    if (ids.length === 0) throw noFileChosen();
    if (ids.length > MAX_IDS) {
      throw new Problem('invalid_request', `Select ${formatCount(MAX_IDS)} files at most.`);
    }
    const names = new Map((await this.files.namesOf(ids)).map(({ id, name }) => [id, name]));
    return new Map(ids.map((id) => [id, names.get(id) ?? null]));
  }

  /** Adds them to the gallery that the form names, or to a new one with its title. */
  async addToGallery(
    files: [id: string, name: string | null][],
    { gallery, title = '' }: Values,
  ): Promise<{ galleryId: string; outcomes: BatchOutcome[] }> {
    if (Boolean(gallery) === Boolean(title.trim())) {
      const message = 'Choose a gallery, or else give a title for a new one.';
      throw invalidRequest([{ path: ['title'], message }]);
    }
    const fileIds = files.flatMap(([id, name]) => (name === null ? [] : id));
    const before = await this.memberships.byFile(fileIds);
    const { id: galleryId } = gallery
      ? await this.collections.update(gallery, { addFileIds: fileIds })
      : await this.collections.createGallery(parseFields(gallerySchema, { title, fileIds }));
    const outcomes = files.map(([id, name]): BatchOutcome => {
      const { code, detail } = fileNotFound(id);
      if (name === null) return { id, status: 'failed', error: { code, detail }, warnings: [] };
      const wasIn = before.get(id)?.some((collection) => collection.id === galleryId);
      return { id, status: wasIn ? 'unchanged' : 'updated', error: null, warnings: [] };
    });
    return { galleryId, outcomes };
  }
}
