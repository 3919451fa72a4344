import { invalidRequest } from '../../platform/api/fields.js';

/** The columns that each order goes by. They end in `seq`, so no two files tie, and have an index. */
const KEYS = {
  name: ['nameKey', 'seq'],
  size: ['size', 'sha256', 'seq'],
  modifiedAt: ['modifiedAt', 'seq'],
  // Not always the order of `seq`, since an export brings its files' times along.
  createdAt: ['createdAt', 'seq'],
} as const;

type SortField = keyof typeof KEYS;
export type Sort = SortField | `-${SortField}`;
export const sorts = (Object.keys(KEYS) as SortField[]).flatMap((by): Sort[] => [by, `-${by}`]);

export interface FileOrder {
  /** `null` for the order in which files were registered here. */
  by: SortField | null;
  keys: readonly (typeof KEYS)[SortField][number][];
  descending: boolean;
}

/** A file's values for the keys of an order. It stays valid when that file is changed or deleted. */
export type Position = (string | number)[];

export const CURSOR = /^[\w.-]{1,900}$/;

export function orderOf(sort?: Sort): FileOrder {
  if (sort === undefined) return { by: null, keys: ['seq'], descending: true };
  const by = sort.replace('-', '') as SortField;
  return { by, keys: KEYS[by], descending: by !== sort };
}

/** Without a sort a cursor is a bare number, which programs may have kept. */
const prefixOf = ({ by }: FileOrder): string => (by === null ? '' : `${by}.`);

export const cursorAt = (order: FileOrder, position: Position): string =>
  prefixOf(order) + position.join('.');

export function positionOf(order: FileOrder, cursor: string): Position {
  const isText = (at: number): boolean => ['nameKey', 'sha256'].includes(order.keys[at] ?? '');
  const values = order.keys.map((_, at) => (isText(at) ? '([0-9a-f]*)' : '(-?\\d{1,15})'));
  const match = new RegExp(`^${prefixOf(order)}${values.join('\\.')}$`).exec(cursor);
  if (match) return match.slice(1).map((value, at) => (isText(at) ? value : Number(value)));
  const message = 'expected the nextCursor of the page before, with the same sort';
  throw invalidRequest([{ path: ['cursor'], message }]);
}
