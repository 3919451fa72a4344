import type { Alias } from '../../files/aliases/alias.js';
import type { Disposition } from '../../files/file.entity.js';

// What the manifest of an export says beyond the plain native dialect.

export const EXPORT_VERSION = '1';

export interface ExportedAlias extends Alias {
  /** Its age among all aliases, which decides between those that match a request equally. */
  order?: number;
}

export interface ExportedFile {
  /** Exactly as it was served. */
  contentType?: string;
  createdAt?: number;
  disposition: Disposition | null;
  maxAge: number | null;
  /** Where the exporting installation had it from. */
  source: string | null;
  renditionOf?: string;
  aliases: ExportedAlias[];
}

export interface ExportedCollection {
  id: string;
  kind: string;
  root: string | null;
  dir: string | null;
  createdAt?: number;
}

/** A collection's files are recorded as the parts of a map of their own. Keys are file ids in both. */
export const MEMBERS_MAP = 2;
export const PARTS_MAP = 1;
