import { randomInt, randomUUID } from 'node:crypto';
import { open, unlink, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { errorCode, errorMessage, Problem } from '../../platform/errors/problem.js';

const PARTS = 256;
const DEFAULT_ROOM_BYTES = 16 * 1024 * 1024;
/** What an entry takes in memory beside its text. */
const ENTRY_BYTES = 120;
const ENTRIES_AT_ONCE = 500;
const WRITE_BYTES = 512 * 1024;

/** Keys and labels are ASCII without tabs or line ends. */
export interface Count {
  key: string;
  hits: number;
  /** The first one given for this key. */
  label: string;
}

interface Block {
  position: number;
  length: number;
}

/**
 * Adds up hits by key, exactly and in bounded memory. When memory is full, the counts go to a
 * temporary file in parts, by a hash of their keys. Each part is then added up by a tally of its own.
 */
export class Tally {
  private counts = new Map<string, Count>();
  private usedBytes = 0;
  private file: FileHandle | undefined;
  private fileBytes = 0;
  private readonly blocks = Array.from({ length: PARTS }, (): Block[] => []);
  private readonly seed = randomInt(2 ** 32);

  constructor(
    private readonly directory: string,
    private readonly roomBytes = DEFAULT_ROOM_BYTES,
  ) {}

  /** Call `makeRoom` after every few hundred calls. */
  add(key: string, hits = 1, label = ''): void {
    const known = this.counts.get(key);
    if (known) {
      known.hits += hits;
      return;
    }
    const count = { key: copyOf(key), hits, label: label && copyOf(label) };
    this.counts.set(count.key, count);
    this.usedBytes += key.length + label.length + ENTRY_BYTES;
  }

  async makeRoom(): Promise<void> {
    if (this.usedBytes > this.roomBytes && this.counts.size > 1) await this.spill();
  }

  /** Gives each key once, in no order, and leaves the tally empty. */
  async *drain(): AsyncGenerator<Count[]> {
    if (!this.file) {
      yield* this.takeCounts();
      return;
    }
    await this.spill();
    for (const blocks of this.blocks) {
      const part = new Tally(this.directory, this.roomBytes);
      try {
        for (const block of blocks.splice(0)) await part.addBlock(await this.read(block));
        yield* part.drain();
      } finally {
        await part.close();
      }
    }
  }

  async close(): Promise<void> {
    await this.file?.close();
    this.file = undefined;
  }

  private *takeCounts(): Generator<Count[]> {
    const counts = [...this.counts.values()];
    this.counts = new Map();
    this.usedBytes = 0;
    for (let start = 0; start < counts.length; start += ENTRIES_AT_ONCE) {
      yield counts.slice(start, start + ENTRIES_AT_ONCE);
    }
  }

  /**
   * The keys are slices of the block, which is faster than copying but keeps all of it in memory.
   */
  private async addBlock(text: string): Promise<void> {
    const before = this.counts.size;
    for (let start = 0; start < text.length;) {
      const hitsAt = text.indexOf('\t', start) + 1;
      const labelAt = text.indexOf('\t', hitsAt) + 1;
      const end = text.indexOf('\n', labelAt);
      const key = text.slice(start, hitsAt - 1);
      const hits = Number(text.slice(hitsAt, labelAt - 1));
      const known = this.counts.get(key);
      if (known) known.hits += hits;
      else this.counts.set(key, { key, hits, label: text.slice(labelAt, end) });
      start = end + 1;
    }
    const added = this.counts.size - before;
    if (added > 0) this.usedBytes += text.length + added * ENTRY_BYTES;
    await this.makeRoom();
  }

  private async spill(): Promise<void> {
    const parts = this.blocks.map((): Count[] => []);
    for (const counts of this.takeCounts()) {
      for (const count of counts) parts[hashOf(count.key, this.seed) % PARTS]?.push(count);
      await new Promise(setImmediate);
    }
    try {
      this.file ??= await this.openTemporaryFile();
      let unwritten = '';
      for (const [index, counts] of parts.entries()) {
        const text = counts.map(({ key, hits, label }) => `${key}\t${hits}\t${label}\n`).join('');
        if (text) this.blocks[index]?.push({ position: this.fileBytes, length: text.length });
        this.fileBytes += text.length;
        unwritten += text;
        if (unwritten.length < WRITE_BYTES && index < PARTS - 1) continue;
        await this.file.appendFile(unwritten, 'latin1');
        unwritten = '';
      }
    } catch (cause) {
      const isFull = ['ENOSPC', 'EDQUOT', 'EFBIG'].includes(errorCode(cause) ?? '');
      const detail = `The log's addresses cannot be held in the data directory (${errorMessage(cause)}). Free some space, or check a shorter log.`;
      throw new Problem(isFull ? 'storage_full' : 'storage_unavailable', detail, { cause });
    }
  }

  private async read({ position, length }: Block): Promise<string> {
    const bytes = Buffer.allocUnsafe(length);
    const result = await this.file?.read(bytes, 0, length, position);
    if (result?.bytesRead !== length) throw new Error('The temporary file was cut short.');
    return bytes.toString('latin1');
  }

  /** The file is unlinked at once, so it disappears when closed, even after a crash. */
  private async openTemporaryFile(): Promise<FileHandle> {
    const path = join(this.directory, `tally-${randomUUID()}`);
    const file = (this.file = await open(path, 'wx+', 0o600));
    await unlink(path);
    return file;
  }
}

/** V8 keeps a whole string in memory while any slice of it is in use. */
const copyOf = (text: string): string => Buffer.from(text, 'latin1').toString('latin1');

/** The seed differs for each tally, so that a part which is too large splits further. */
function hashOf(text: string, seed: number): number {
  let hash = seed;
  for (let at = 0; at < text.length; at += 1) {
    hash = Math.imul(hash ^ text.charCodeAt(at), 0x5bd1e995);
    hash ^= hash >>> 15;
  }
  return hash >>> 0;
}
