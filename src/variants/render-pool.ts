import { availableParallelism } from 'node:os';
import pLimit, { type LimitFunction } from 'p-limit';
import type { ByteSource } from '../http/byte-source.js';
import { Problem } from '../platform/errors/problem.js';
import { closeSource, readBytes } from '../platform/storage/read-bytes.js';
import type { Recipe } from './recipe.js';
import type { Rendered } from './render.js';
import { Renderer, type RenderLimits } from './renderer.js';

export interface PictureBytes {
  size: number;
  open(): Promise<ByteSource>;
  /** Asked once a descriptor has been read, for a file that others can write to. */
  isUnchanged?: (fd: number) => Promise<boolean>;
}

export interface PoolLimits extends RenderLimits {
  concurrency: number;
  maxWaiting: number;
  waitMs: number;
  maxSourceBytes: number;
  readMs: number;
  idleMs: number;
}

export const DEFAULT_POOL_LIMITS: Omit<PoolLimits, 'maxPixels'> = {
  concurrency: Math.min(4, availableParallelism()),
  maxWaiting: 500,
  waitMs: 60_000,
  maxSourceBytes: 512 * 1024 * 1024,
  readMs: 60_000,
  renderMs: 30_000,
  idleMs: 60_000,
};

const busy = (): Problem =>
  new Problem('busy', 'Too many pictures are waiting to be resized. Try again shortly.', {
    headers: { 'Retry-After': '5' },
  });

/** All of a picture, or an error: a source that ends early is an outage, not a damaged picture. */
async function* wholePicture(picture: PictureBytes, readMs: number): AsyncGenerator<Buffer> {
  const source = await picture.open();
  const deadline = AbortSignal.timeout(readMs);
  let received = 0;
  try {
    for await (const chunk of readBytes(source, picture.size, deadline)) {
      const wanted = chunk.subarray(0, picture.size - received);
      received += wanted.length;
      yield wanted;
    }
    if (source.kind === 'descriptor' && (await picture.isUnchanged?.(source.fd)) === false) {
      const headers = { 'Retry-After': '1' };
      throw new Problem('busy', 'The picture changed while it was read. Try again.', { headers });
    }
  } catch (cause) {
    if (cause instanceof Problem) throw cause;
    const detail = 'The picture could not be read from storage. Try again later.';
    throw new Problem('storage_unavailable', detail, { cause });
  } finally {
    await closeSource(source);
  }
  if (received < picture.size) {
    const detail = `Storage holds ${received} of the picture's ${picture.size} bytes. Run an audit.`;
    throw new Problem('bytes_missing', detail);
  }
}

/** A bounded queue in front of a few renderers, which start on demand and stop when idle. */
export class RenderPool {
  private readonly limit: LimitFunction;
  private readonly idle = new Map<Renderer, NodeJS.Timeout>();
  private readonly working = new Set<Renderer>();
  private isClosed = false;

  constructor(private readonly limits: PoolLimits) {
    this.limit = pLimit(limits.concurrency);
  }

  get waiting(): number {
    return this.limit.pendingCount;
  }

  async render(picture: PictureBytes, recipe: Recipe): Promise<Rendered> {
    const { maxSourceBytes, maxWaiting, waitMs, readMs } = this.limits;
    if (picture.size > maxSourceBytes) {
      const detail = `The picture has ${picture.size} bytes, and the limit is ${maxSourceBytes}. Request it without picture options.`;
      throw new Problem('picture_too_large', detail);
    }
    if (this.waiting >= maxWaiting) throw busy();

    const queuedAt = performance.now();
    return this.limit(async () => {
      if (this.isClosed || performance.now() - queuedAt > waitMs) throw busy();
      const renderer = this.take();
      try {
        const chunks = wholePicture(picture, readMs);
        return await renderer.render(chunks, picture.size, recipe, this.limits);
      } finally {
        this.putBack(renderer);
      }
    });
  }

  close(): void {
    this.isClosed = true;
    for (const renderer of [...this.idle.keys(), ...this.working]) renderer.stop();
  }

  private take(): Renderer {
    for (const renderer of this.idle.keys()) if (!renderer.isRunning) this.wake(renderer);
    // The latest used, so that the others can reach their idle time.
    const renderer = [...this.idle.keys()].at(-1) ?? new Renderer();
    this.wake(renderer);
    this.working.add(renderer);
    return renderer;
  }

  private wake(renderer: Renderer): void {
    clearTimeout(this.idle.get(renderer));
    this.idle.delete(renderer);
  }

  private putBack(renderer: Renderer): void {
    this.working.delete(renderer);
    this.idle.set(renderer, setTimeout(() => renderer.stop(), this.limits.idleMs).unref());
  }
}
