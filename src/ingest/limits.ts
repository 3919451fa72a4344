const Mi = 1024 * 1024;

export interface Limits extends FaultLimits {
  /** Characters of entries that wait for the end of the manifest. Each adds `NODE_CHARS`. */
  heldChars: number;
  /** Files that are remembered, so that a link to one of them is no new entry. */
  knownFiles: number;
  /** Bytes of PREMIS digests that wait for their files, or of one bag's checksums. */
  checksumBytes: number;
}

/** Reaching one of these ends the reading. */
export interface FaultLimits {
  /** Bytes of one manifest, counted after gunzip. */
  manifestBytes: number;
  /** Elements open at once. */
  depth: number;
  /** Characters in the name of an element or attribute. */
  nameChars: number;
  /** Characters in any attribute, or in the text of an element that is read. */
  valueChars: number;
  /** Characters held for one entry or one tag. Each element and attribute adds `NODE_CHARS`. */
  entryChars: number;
  /** Entities that a DTD declares. */
  entities: number;
  /** Characters that DTD entities may add, beyond one for each character of the manifest. */
  entityExpansionChars: number;
}

/** What an element or attribute costs to hold, apart from its text. */
export const NODE_CHARS = 256;

export const defaultLimits: Limits = {
  manifestBytes: 16 * 1024 * Mi,
  depth: 1000,
  nameChars: 1000,
  valueChars: 16 * Mi,
  entryChars: 32 * Mi,
  entities: 10_000,
  entityExpansionChars: 64 * Mi,
  heldChars: 16 * Mi,
  knownFiles: 6_000_000,
  checksumBytes: 128 * Mi,
};

const wording: Record<keyof FaultLimits, [name: string, unit: string, advice: string]> = {
  manifestBytes: ['manifest size', 'bytes after gunzip', 'Split it into several manifests.'],
  depth: ['depth', 'nested elements', 'Look for elements that are never closed.'],
  nameChars: ['name length', 'characters', 'Look for a "<" that should be "&lt;".'],
  valueChars: ['value size', 'characters', 'Shorten the value, or close its quote or element.'],
  entryChars: ['entry size', 'characters', 'Split the entry, or look for a missing end tag.'],
  entities: ['entity count', 'declared entities', 'Remove those that are not used.'],
  entityExpansionChars: ['entity expansion', 'characters', 'Write the text out in their place.'],
};

export function describeLimit(limit: keyof FaultLimits, limits: Limits): string {
  const [name, unit, advice] = wording[limit];
  const amount = limits[limit].toLocaleString('en-US');
  return `The manifest is past the ${name} limit of ${amount} ${unit}. ${advice}`;
}
