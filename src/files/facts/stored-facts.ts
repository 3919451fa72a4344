import type { PictureSize } from '../content/picture-reading.js';

/** What a video or sound is made of, in MediaInfo's names for formats. */
export interface Streams {
  container: string;
  /** The codec of the first track of each kind. A rarer form is named too: `AVC 10-bit`. */
  video: string | null;
  audio: string | null;
  /** The size of a sound's cover, if it has one. */
  cover?: PictureSize;
}

/** What was read from a file's bytes in the background, beside its `duration` and `pages`. */
export interface Facts {
  /** Of the bytes that were read. */
  sha256: string;
  /** Of a video as it is shown, a PDF's first page, or a picture that was registered without one. */
  size?: PictureSize;
  /** The width and height of each of a TIFF's first pages, if it has several. */
  pageSizes?: [number, number][];
  streams?: Streams;
  /** `isRelative`: it names other files by paths relative to its own. */
  playlist?: { isHls: boolean; isRelative: boolean };
  /** Why the bytes could not be understood. */
  fault?: string;
}

/** How far a file's playable copy has come. */
export type Copy =
  | { status: 'converting'; progress: number | null }
  | { status: 'failed'; detail: string }
  | { status: 'ready'; contentType: string; size: number; sha256: string; madeAt: number };
