import { fork, type ChildProcess } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { Problem } from '../platform/errors/problem.js';
import { lowerPriority } from '../platform/sandbox/priority.js';
import { SANDBOX_ENV } from '../platform/sandbox/sandbox.js';
import type { Recipe } from './recipe.js';
import { Undecodable } from './refusals.js';
import type { RenderLimits } from './render-limits.js';
import type { NeedsNotice, RenderReply, RenderRequest } from './render-messages.js';
import type { Turn } from './render-queue.js';
import type { Rendered } from './render.js';

const NICENESS = 5;
const MEMORY_CHECK_MS = 50;
const MAX_EXTRA_SECONDS = 150;

/** What Node, the loader and the font library need. The server's secrets stay behind. */
const INHERITED = /^(PATH|HOME|TMPDIR|LANG|SYSTEMROOT|(LC|LD|DYLD|XDG|FONTCONFIG)_.*)$/i;

/** libvips would move a large picture to the disk, where the sandbox lets it write nothing. */
const NO_TEMPORARY_FILES = { VIPS_DISC_THRESHOLD: '1000g' };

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
  private pending?: {
    notice(needs: NeedsNotice): void;
    resolve(reply: RenderReply): void;
    reject(error: Problem): void;
  };
  private hasEnded = false;

  /** `launcher` goes before its command. */
  constructor(launcher: string[]) {
    const [execPath, ...execArgv] = [...launcher, process.execPath];
    const inherited = Object.entries(process.env).filter(([name]) => INHERITED.test(name));
    this.child = fork(new URL('./render-process.js', import.meta.url), {
      env: { ...Object.fromEntries(inherited), ...SANDBOX_ENV, ...NO_TEMPORARY_FILES },
      execPath,
      execArgv,
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    this.child.on('message', (message: RenderReply | NeedsNotice) => {
      if (message.kind === 'needs') this.pending?.notice(message);
      else this.pending?.resolve(message);
    });
    this.child.on('error', (error) => this.stop(interrupted(error)));
    this.child.on('exit', (code, signal) => {
      const detail = `Decoding the picture crashed or ran out of memory (${signal ?? code ?? ''}). Request it without picture options.`;
      // SIGKILL comes from outside, as when the machine is short of memory.
      this.stop(new (signal === 'SIGKILL' ? Problem : Undecodable)('picture_unreadable', detail));
    });
    lowerPriority(this.child, NICENESS);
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
    const startedAt = performance.now();
    const stopAfter = (ms: number): NodeJS.Timeout => {
      const detail = `Resizing took more than ${ms / 1000} seconds. Ask for a smaller width or another format, or for the original.`;
      const stop = (): void => this.stop(new Problem('picture_too_large', detail));
      return setTimeout(stop, startedAt + ms - performance.now());
    };
    let timer = stopAfter(renderMs);
    const notice = ({ bytes, extraSeconds = 0 }: NeedsNotice): void => {
      turn.need(bytes);
      if (!(extraSeconds > 0)) return;
      clearTimeout(timer);
      timer = stopAfter(renderMs + 1000 * Math.min(extraSeconds, MAX_EXTRA_SECONDS));
    };
    // No header tells what a drawing's filters or a hostile file will take.
    const watch = setInterval(() => turn.need(this.residentBytes), MEMORY_CHECK_MS);
    try {
      const reply = await new Promise<RenderReply>((resolve, reject) => {
        this.pending = { notice, resolve, reject };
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
}
