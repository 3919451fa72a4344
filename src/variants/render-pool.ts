import { isProblem, Problem } from '../platform/errors/problem.js';
import { stillOf } from './decoders/still.js';
import { wholePicture, type PictureBytes } from './picture-bytes.js';
import type { Recipe } from './recipe.js';
import type { PoolLimits } from './render-limits.js';
import type { Turn } from './render-queue.js';
import type { Rendered } from './render.js';
import { rendererLauncher } from './renderer-sandbox.js';
import { Renderer } from './renderer.js';

/** Renderers, which start on demand and stop when idle. `RenderQueue` bounds their number. */
export class RenderPool {
  private readonly idle = new Map<Renderer, NodeJS.Timeout>();
  private readonly working = new Set<Renderer>();

  constructor(private readonly limits: PoolLimits) {}

  checkSize({ size }: PictureBytes): void {
    const { maxSourceBytes } = this.limits;
    if (size <= maxSourceBytes) return;
    const detail = `The file has ${size} bytes, and the limit is ${maxSourceBytes}. Request it without picture options.`;
    throw new Problem('picture_too_large', detail);
  }

  async render(file: PictureBytes, recipe: Recipe, turn: Turn): Promise<Rendered> {
    const picture =
      recipe.decoder === 'ffmpeg' ? await stillOf(file, this.limits, turn.signal) : file;
    const launcher = await rendererLauncher();
    turn.signal.throwIfAborted();
    const renderer = this.take(launcher);
    const reading = new AbortController();
    const timer = setTimeout(() => reading.abort(), this.limits.readMs);
    const stop = (): void => {
      reading.abort();
      renderer.stop();
    };
    turn.signal.addEventListener('abort', stop);
    try {
      await renderer.load(wholePicture(picture, reading.signal), picture.size);
      return await renderer.render(recipe, this.limits, turn);
    } catch (error) {
      // A decoder that has met a bad file is not trusted with the next one.
      if (isProblem(error, 'picture_unreadable')) renderer.stop();
      turn.signal.throwIfAborted();
      throw error;
    } finally {
      clearTimeout(timer);
      turn.signal.removeEventListener('abort', stop);
      this.putBack(renderer);
    }
  }

  close(): void {
    for (const renderer of [...this.idle.keys(), ...this.working]) renderer.stop();
  }

  private take(launcher: string[]): Renderer {
    for (const renderer of this.idle.keys()) if (!renderer.isRunning) this.wake(renderer);
    // The latest used, so that the others can reach their idle time.
    const renderer = [...this.idle.keys()].at(-1) ?? new Renderer(launcher);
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
    if (renderer.residentBytes > this.limits.maxIdleBytes) renderer.stop();
    this.idle.set(renderer, setTimeout(() => renderer.stop(), this.limits.idleMs).unref());
  }
}
