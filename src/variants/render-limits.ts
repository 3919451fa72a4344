import { availableParallelism } from 'node:os';
import type { QueueLimits } from './render-queue.js';

export const MiB = 1024 * 1024;

export interface RenderLimits {
  maxPixels: number;
  renderMs: number;
}

export interface PoolLimits extends RenderLimits {
  maxSourceBytes: number;
  readMs: number;
  idleMs: number;
  /** A renderer that still holds more than this after a picture is stopped. */
  maxIdleBytes: number;
}

export type Limits = PoolLimits & QueueLimits;

/** The two that are missing are settings. */
export const DEFAULT_LIMITS: Omit<Limits, 'maxPixels' | 'memoryBytes'> = {
  concurrency: Math.min(4, availableParallelism()),
  lightBytes: 192 * MiB,
  maxWaiting: 500,
  waitMs: 60_000,
  graceMs: 500,
  maxSourceBytes: 512 * MiB,
  readMs: 60_000,
  renderMs: 30_000,
  idleMs: 60_000,
  maxIdleBytes: 200 * MiB,
};
