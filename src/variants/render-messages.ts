import type { ProblemCode } from '../platform/errors/catalogue.js';
import type { Recipe } from './recipe.js';

/** A picture is sent as `start`, its bytes in pieces, then `render`, which gets one reply. */
export type RenderRequest =
  | { kind: 'start'; size: number }
  | { kind: 'bytes'; position: number; chunk: Buffer }
  | { kind: 'render'; recipe: Recipe; maxPixels: number };

/** May come before the reply, once the header has shown how much memory the picture takes. */
export interface NeedsNotice {
  kind: 'needs';
  bytes: number;
  /** What a slow decoder needs beyond the usual limit. */
  extraSeconds?: number;
}

export type RenderReply =
  | { kind: 'rendered'; contentType: string; bytes: Buffer }
  | { kind: 'failed'; code: ProblemCode; detail: string; isFinal?: boolean };
