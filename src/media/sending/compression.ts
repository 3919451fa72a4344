import { promisify } from 'node:util';
import { brotliCompress, constants, gzip } from 'node:zlib';
import { LRUCache } from 'lru-cache';
import pLimit, { type LimitFunction } from 'p-limit';
import type { ContentCoding } from '../../http/content-coding.js';
import type { Content } from '../../http/representation.js';
import { readContent } from './read-content.js';

const MiB = 1024 * 1024;
const CACHE_BYTES = 32 * MiB;
/** For large copies that are being sent, which stay in memory even when the cache drops them. */
const SENDING_BYTES = 64 * MiB;
/** Counted for each entry, so that many tiny ones stay within the bound too. */
const ENTRY_OVERHEAD = 512;
/** Takes a few milliseconds to compress, and no more memory than a download's own buffer. */
const SMALL_BYTES = 256 * 1024;

export const isSmall = ({ size }: Content): boolean => size <= SMALL_BYTES;

const encoders: Record<ContentCoding, (bytes: Buffer) => Promise<Buffer>> = {
  gzip: (bytes) => promisify(gzip)(bytes),
  br: (bytes) =>
    promisify(brotliCompress)(bytes, {
      // The default of 11 takes seconds for each megabyte.
      params: {
        [constants.BROTLI_PARAM_QUALITY]: 6,
        [constants.BROTLI_PARAM_SIZE_HINT]: bytes.length,
      },
    }),
};

interface Queue {
  limit: LimitFunction;
  /** How many more bytes may join it. */
  room: number;
}

interface Task {
  result: Promise<Buffer | undefined>;
  /** One for each request, to ask whether it still waits. */
  waiters: (() => boolean)[];
}

const keyOf = (content: Content, coding: ContentCoding): string => `${coding} ${content.key ?? ''}`;

/**
 * Compresses each content once, however many ask at the same time, and keeps the latest used.
 * Past its budgets it gives `undefined`, and the content should be sent as it is.
 */
export class CompressionCache {
  private readonly finished: LRUCache<string, Buffer>;
  private readonly running = new Map<string, Task>();
  private readonly sending = new Map<string, { bytes: Buffer; readers: number }>();
  /** By size, so that no file waits for much larger ones. zlib shares libuv's threads with reads. */
  private readonly queues = {
    small: { limit: pLimit(2), room: 16 * MiB },
    medium: { limit: pLimit(1), room: 16 * MiB },
    large: { limit: pLimit(1), room: 64 * MiB },
  };

  constructor(
    maxBytes: number = CACHE_BYTES,
    private sendingRoom: number = SENDING_BYTES,
  ) {
    this.finished = new LRUCache({
      maxSize: maxBytes,
      sizeCalculation: (bytes) => bytes.length + ENTRY_OVERHEAD,
    });
  }

  /** A copy that has been made already. */
  peek(content: Content, coding: ContentCoding): Buffer | undefined {
    const key = keyOf(content, coding);
    return this.finished.get(key) ?? this.sending.get(key)?.bytes;
  }

  /** It gives `undefined` only without having opened the content. */
  get(
    content: Content,
    coding: ContentCoding,
    isWanted: () => boolean = () => true,
  ): Buffer | undefined | Promise<Buffer | undefined> {
    const key = keyOf(content, coding);
    const known = this.peek(content, coding);
    if (known) return this.sending.has(key) || this.canSend(content) ? known : undefined;
    const task = this.running.get(key) ?? this.start(key, content, coding);
    task?.waiters.push(isWanted);
    return task?.result;
  }

  /** Counts a copy against the budget, and shares it, until the returned function is called. */
  hold(content: Content, coding: ContentCoding, bytes: Buffer): () => void {
    const key = keyOf(content, coding);
    const held = this.sending.get(key) ?? { bytes, readers: 0 };
    if (held.readers++ === 0) {
      this.sending.set(key, held);
      this.sendingRoom -= held.bytes.length;
    }
    return () => {
      if (--held.readers > 0) return;
      this.sending.delete(key);
      this.sendingRoom += held.bytes.length;
    };
  }

  private canSend(content: Content): boolean {
    return isSmall(content) || content.size <= this.sendingRoom;
  }

  private queueFor(content: Content): Queue {
    if (isSmall(content)) return this.queues.small;
    return content.size <= 2 * MiB ? this.queues.medium : this.queues.large;
  }

  private start(key: string, content: Content, coding: ContentCoding): Task | undefined {
    const queue = this.queueFor(content);
    if (content.size > queue.room || !this.canSend(content)) return undefined;
    queue.room -= content.size;
    const waiters: Task['waiters'] = [];
    const result = queue.limit(async () => {
      try {
        if (!waiters.some((isWanted) => isWanted()) || !this.canSend(content)) return undefined;
        const bytes = await compress(content, coding);
        this.finished.set(key, bytes);
        return bytes;
      } finally {
        queue.room += content.size;
        this.running.delete(key);
      }
    });
    this.running.set(key, { result, waiters });
    return { result, waiters };
  }
}

async function compress(content: Content, coding: ContentCoding): Promise<Buffer> {
  const encoded = await encoders[coding](await readContent(content));
  // zlib hands back a slice of a larger buffer, which the cache would keep alive.
  const exact = Buffer.allocUnsafeSlow(encoded.length);
  encoded.copy(exact);
  return exact;
}
