// What the first process and a media process tell each other. Each hears the other in order.
import type { Settings } from '../../platform/config/settings.js';
import type { ServingCounts } from '../monitoring/serving-counts.js';

/** The argument that makes the `stowage` command a media process. */
export const MEDIA_PROCESS_FLAG = '--media-process';

/** Where a media process passes on the requests that it does not answer. */
export interface Inlet {
  port: number;
  secret: string;
  /** The first segments of the paths that only the first process has routes for. */
  segments: string[];
}

export interface Assignment {
  settings: Settings;
  url: string;
  inlet: Inlet;
}

export type ToMedia =
  /** Comes with the listening socket. */
  | ({ kind: 'serve' } & Assignment)
  | { kind: 'changes'; id: number; names: readonly string[] }
  /** `lag` is how far behind the first process's own word of changes is. */
  | { kind: 'echo'; sentAt: number; lag: number }
  | { kind: 'drain' };

export type ToFirst =
  | { kind: 'loaded' }
  /** Comes with the listening socket, for the first process to keep without accepting from it. */
  | { kind: 'serving' }
  | { kind: 'dropped'; id: number; counts: ServingCounts }
  | { kind: 'echo'; sentAt: number; counts: ServingCounts; variantsUsed: string[] }
  | { kind: 'rehash'; fileId: string };
