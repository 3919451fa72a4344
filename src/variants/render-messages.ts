import type { ProblemCode } from '../platform/errors/catalogue.js';
import type { Recipe } from './recipe.js';

/** A picture is sent as `start`, its bytes in pieces, then `render`, which gets the one reply. */
export type RenderRequest =
  | { kind: 'start'; size: number }
  | { kind: 'bytes'; position: number; chunk: Buffer }
  | { kind: 'render'; recipe: Recipe; maxPixels: number };

export type RenderReply =
  | { kind: 'rendered'; contentType: string; bytes: Buffer }
  | { kind: 'failed'; code: ProblemCode; detail: string };
