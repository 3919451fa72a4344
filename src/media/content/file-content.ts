import type { Content } from '../../http/representation.js';

/** The bytes of a registered file as they are now. */
export interface FileContent extends Content {
  etag: string;
  /** What variants are made from and cached under. It changes whenever the bytes do. */
  version: string;
  /** Whether they still are. Only bytes that have this are sent again without a new decision. */
  isCurrent?: () => boolean;
}
