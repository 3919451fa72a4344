import { fork, type ChildProcess } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { getPriority, setPriority } from 'node:os';
import { Problem } from '../platform/errors/problem.js';
import type { Recipe } from './recipe.js';
import { Undecodable } from './refusals.js';
import type { RenderLimits } from './render-limits.js';
import type { MemoryNotice, RenderReply, RenderRequest } from './render-messages.js';
import type { Turn } from './render-queue.js';
import type { Rendered } from './render.js';

const NICENESS = 5;
const MEMORY_CHECK_MS = 50;

/** What Node, the loader and the font library need. The server's secrets stay behind. */
const INHERITED = /^(PATH|HOME|TMPDIR|LANG|SYSTEMROOT|(LC|LD|DYLD|XDG|FONTCONFIG)_.*)$/i;

const interrupted = (cause?: unknown): Problem =>
  new Problem('busy', 'The process that resizes pictures is not running. Try again.', {
    cause,
    headers: { 'Retry-After': '1' },
  });

/**
 * One child process that runs sharp. Unlike a thread it can be stopped in the middle of a decoder,
 * crash on a bad file without harm, yield the processor to serving, and give its memory back.
 */
export class Renderer {
  private readonly child: ChildProcess;
  private pending?: { turn: Turn; resolve(reply: RenderReply): void; reject(error: Problem): void };
  private hasEnded = false;

  constructor() {
    this.child = fork(new URL('./render-process.js', import.meta.url), {
      env: Object.fromEntries(Object.entries(process.env).filter(([name]) => INHERITED.test(name))),
      execArgv: [],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    this.child.on('message', (message: RenderReply | MemoryNotice) => {
      if (message.kind === 'needs') this.pending?.turn.need(message.bytes);
      else this.pending?.resolve(message);
    });
    this.child.on('error', (error) => this.stop(interrupted(error)));
    this.child.on('exit', (code, signal) => {
      const detail = `Decoding the picture crashed or ran out of memory (${signal ?? code ?? ''}). Request it without picture options.`;
      // SIGKILL comes from outside, as when the machine is short of memory.
      this.stop(new (signal === 'SIGKILL' ? Problem : Undecodable)('picture_unreadable', detail));
    });
    this.lowerPriority();
  }

  get isRunning(): boolean {
    return !this.hasEnded;
  }

  /** 0 where there is no `/proc`. */
  get residentBytes(): number {
    try {
      const status = readFileSync(`/proc/${this.child.pid ?? 0}/status`, 'latin1');
      return 1024 * Number(/^VmRSS:\s*(\d+)/m.exec(status)?.[1] ?? 0);
    } catch {
      return 0;
    }
  }

  /** Hands over the picture for the next `render`. `chunks` must add up to `size`, or throw. */
  async load(chunks: AsyncIterable<Buffer>, size: number): Promise<void> {
    await this.send({ kind: 'start', size });
    let position = 0;
    for await (const chunk of chunks) {
      await this.send({ kind: 'bytes', position, chunk });
      position += chunk.length;
    }
  }

  async render(
    recipe: Recipe,
    { maxPixels, renderMs }: RenderLimits,
    turn: Turn,
  ): Promise<Rendered> {
    const timer = setTimeout(() => {
      const detail = `Resizing took more than ${renderMs / 1000} seconds. Ask for a smaller width or another format, or for the original.`;
      this.stop(new Problem('picture_too_large', detail));
    }, renderMs);
    // No header tells what a drawing's filters or a hostile file will take.
    const watch = setInterval(() => turn.need(this.residentBytes), MEMORY_CHECK_MS);
    try {
      const reply = await new Promise<RenderReply>((resolve, reject) => {
        this.pending = { turn, resolve, reject };
        this.send({ kind: 'render', recipe, maxPixels }).catch(reject);
      });
      if (reply.kind === 'failed') {
        throw new (reply.isFinal ? Undecodable : Problem)(reply.code, reply.detail);
      }
      return { contentType: reply.contentType, bytes: reply.bytes };
    } finally {
      clearTimeout(timer);
      clearInterval(watch);
      this.pending = undefined;
    }
  }

  stop(reason: Problem = interrupted()): void {
    this.hasEnded = true;
    this.pending?.reject(reason);
    this.child.kill('SIGKILL');
  }

  private send(request: RenderRequest): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.child.connected) {
        this.child.send(request, (error) => (error ? reject(interrupted(error)) : resolve()));
      } else {
        reject(interrupted());
      }
    });
  }

  private lowerPriority(): void {
    try {
      if (this.child.pid) setPriority(this.child.pid, Math.min(19, getPriority() + NICENESS));
    } catch {
      // Some sandboxes forbid it, and rendering works at any priority.
    }
  }
}
