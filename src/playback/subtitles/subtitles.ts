import { createHash } from 'node:crypto';
import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { charsetIn } from '../../files/content/charset.js';
import type { FileRow } from '../../files/file.entity.js';
import type { Client } from '../../http/client.js';
import { isProblem, Problem } from '../../platform/errors/problem.js';
import { formatBytes } from '../../platform/text/amounts.js';
import { DEFAULT_LIMITS } from '../../variants/render-limits.js';
import { RenderQueue, type Turn } from '../../variants/render-queue.js';
import { convertSubtitles } from './convert.js';

/** Raise this with any change that alters the output, or strong ETags would lie. */
const CONVERSION_VERSION = 1;
/** A feature film takes about 100 KiB. */
const MAX_SUBTITLE_BYTES = 2 * 1024 * 1024;
const CACHE_BYTES = 16 * 1024 * 1024;
const ENTRY_OVERHEAD = 1024;

type Described = Pick<FileRow, 'contentType' | 'name'>;

/** SRT or WebVTT. Servers and feeds often call them plain text. */
export const isSubtitles = ({ contentType, name }: Described): boolean =>
  /^(text\/(vtt|srt)|application\/(x-subrip|(x-)?srt))/.test(contentType) ||
  (/\.(srt|vtt)$/i.test(name) && mayBeSubtitles({ contentType, name }));

/** Only the bytes can tell. */
const mayBeSubtitles = ({ contentType }: Described): boolean =>
  /^(text\/|application\/(x-subrip|(x-)?srt|octet-stream))/.test(contentType);

/** Names the WebVTT of a version of a file without making it. */
export function webVttTag(file: Described, version: string): string {
  const identity = [CONVERSION_VERSION, version, charsetIn(file.contentType)];
  return createHash('sha256').update(JSON.stringify(identity)).digest('hex').slice(0, 40);
}

/** Turns subtitles into UTF-8 WebVTT, and remembers the latest results and refusals. */
@Injectable()
export class Subtitles implements OnApplicationShutdown {
  /** One at a time, and a small file need not wait for a large one. Its "memory" is their size. */
  private readonly queue = new RenderQueue<Buffer | Problem>({
    ...DEFAULT_LIMITS,
    concurrency: 1,
    memoryBytes: MAX_SUBTITLE_BYTES,
    lightBytes: MAX_SUBTITLE_BYTES / 8,
  });
  private readonly known = new LRUCache<string, Buffer | Problem>({
    maxSize: CACHE_BYTES,
    sizeCalculation: (result) => (Buffer.isBuffer(result) ? result.length : 0) + ENTRY_OVERHEAD,
  });

  /** `tag` is from `webVttTag`. */
  async webVtt(
    file: Described,
    tag: string,
    size: number,
    read: () => Promise<Buffer>,
    client: Client,
  ): Promise<Buffer> {
    if (size > MAX_SUBTITLE_BYTES || !mayBeSubtitles(file)) {
      const cause = mayBeSubtitles(file)
        ? `Subtitles can have ${formatBytes(MAX_SUBTITLE_BYTES)} at most, and this file has ${formatBytes(size)}`
        : `Only SRT and WebVTT can be had as WebVTT, and this file is ${file.contentType}`;
      throw new Problem('subtitles_unreadable', `${cause}. Request it without format=vtt.`);
    }
    const run = async ({ signal }: Turn): Promise<Buffer | Problem> => {
      const made = await convertSubtitles(await read(), charsetIn(file.contentType), signal);
      this.known.set(tag, made);
      return made;
    };
    const work = { key: tag, picture: tag, memory: size, run };
    const result = this.known.get(tag) ?? (await this.queue.run(work, client));
    if (isProblem(result)) throw result;
    return result;
  }

  onApplicationShutdown(): void {
    this.queue.close();
  }
}
