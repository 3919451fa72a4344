export interface DetailField {
  /** Its name in the console. */
  label: string;
  hint?: string;
}

/**
 * The descriptive fields of a file: free text that a manifest or a user may set. Each is a column,
 * a field of the API, of the native dialect and of mappings, and an input in the console, and is searched.
 * A new one needs only a line here and a migration that adds its column.
 */
const declared = {
  title: { label: 'Title' },
  alt: { label: 'Alternative text', hint: 'For people who cannot see it.' },
  caption: { label: 'Caption' },
} satisfies Record<string, DetailField>;

export const MAX_DETAIL_CHARACTERS = 250_000;

export type DetailName = keyof typeof declared;
export type FileDetails = Record<DetailName, string | null>;

export const detailFields: Record<DetailName, DetailField> = declared;
export const detailNames = Object.keys(declared) as DetailName[];

export function forEachDetail<Value>(
  valueOf: (name: DetailName) => Value,
): Record<DetailName, Value> {
  const values = {} as Record<DetailName, Value>;
  for (const name of detailNames) values[name] = valueOf(name);
  return values;
}

/** Picks the details from a file or a manifest's entry. */
export const detailsOf = (source: Partial<FileDetails>): FileDetails =>
  forEachDetail((name) => source[name] ?? null);
