import { Injectable } from '@nestjs/common';
import { patchSchema, type CollectionView } from '../../collections/collection-schemas.js';
import { CollectionsService } from '../../collections/collections.service.js';
import { invalidRequest, parseFields } from '../../platform/api/fields.js';
import { editedFields, onOneLine, withShown } from '../requests/edits.js';
import type { Values } from '../requests/form.js';
import type { NoticeName } from '../requests/notices.js';

export const detailFields = ['title', 'description'] as const;

/** The name of a part's number is this and its present place. */
export const PLACE = 'place:';

export const detailValues = ({
  title,
  description,
}: Pick<CollectionView, 'title' | 'description'>): Values =>
  withShown(detailFields, { title: onOneLine(title), description: description ?? '' });

/** Saves what was typed on a collection's page. Every button of the page does that. */
@Injectable()
export class CollectionEdits {
  constructor(private readonly collections: CollectionsService) {}

  /** Gives what to tell the user, and the new place of a part that was moved. */
  async save(id: string, values: Values): Promise<{ notices: NoticeName[]; place?: number }> {
    const details = editedFields(detailFields, values).map((field) => {
      const text = values[field]?.replaceAll('\r\n', '\n').trim();
      return [field, text === '' && field === 'description' ? null : text] as const;
    });
    const move = moveIn(values);
    const patch = parseFields(patchSchema, { ...Object.fromEntries(details), move });
    if (move || details.length > 0) await this.collections.update(id, patch);
    const { remove } = values;
    if (remove)
      await this.collections.update(id, parseFields(patchSchema, { removeFileIds: [remove] }));

    const notices: (NoticeName | false)[] = [
      (details.length > 0 || !(move ?? remove ?? values.do)) && 'saved',
      move !== undefined && 'part-moved',
      Boolean(remove) && 'part-removed',
    ];
    return { notices: notices.filter((name) => name !== false), place: move?.to };
  }
}

function moveIn(values: Values): { from: number; to: number } | undefined {
  const moves = Object.entries(values)
    .filter(([name]) => name.startsWith(PLACE))
    .map(([name, to]) => ({ from: Number(name.slice(PLACE.length)), to: Number(to) }))
    .filter(({ from, to }) => from !== to);
  if (moves.length + (values.remove ? 1 : 0) < 2) return moves[0];
  const message = 'move or remove one part at a time, since each changes the numbers of the others';
  throw invalidRequest([{ path: ['move'], message }]);
}
