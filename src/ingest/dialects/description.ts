import { createHash } from 'node:crypto';
import type { ManifestCollection } from '../structure.js';
import { detached } from '../xml/element.js';

/** What a manifest says about a collection as a whole. */
export type Description = Pick<ManifestCollection, 'title' | 'description' | 'metadata'>;

export const MAX_LABEL_CHARS = 2000;
export const MAX_DESCRIPTION_CHARS = 20_000;
const MAX_METADATA = 100;
const MAX_KEY_CHARS = 200;

/** Tidies and bounds a description. Repeated and empty values are left out. */
export function description(
  title: string | undefined,
  text: string | undefined,
  pairs: [label: string, value: string | undefined][],
): Description {
  const metadata = new Map<string, Description['metadata'][number]>();
  for (const [label, written] of pairs) {
    const value = oneLine(written);
    if (value === undefined || metadata.size === MAX_METADATA) continue;
    metadata.set(`${label}\n${value}`, { label: cut(label, 100), value });
  }
  const paragraphs = text?.split(/\n\s*\n/).flatMap((one) => oneLine(one, Infinity) ?? []) ?? [];
  return {
    title: oneLine(title),
    description: cut(paragraphs.join('\n\n'), MAX_DESCRIPTION_CHARS) || undefined,
    metadata: [...metadata.values()],
  };
}

/** Without the line breaks and indentation that the XML's layout put in it. */
export function oneLine(text = '', most = MAX_LABEL_CHARS): string | undefined {
  return cut(text.replace(/[ \t\r\n]+/g, ' ').trim(), most) || undefined;
}

export function partKey(written: string): string {
  if (written.length <= MAX_KEY_CHARS) return written;
  return `#${createHash('sha256').update(written).digest('hex')}`;
}

/** A whole number below a billion, as digits that sort as it does. None starts with 9. */
export function sortable(number: number): string {
  const digits = String(Math.min(Math.max(number, 0), 999_999_999));
  return `${digits.length - 1}${digits}`;
}

function cut(text: string, most: number): string {
  return detached(text.length > most ? text.slice(0, most).replace(/[\ud800-\udbff]$/, '') : text);
}
