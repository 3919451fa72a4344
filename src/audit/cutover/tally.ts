import { randomInt, randomUUID } from 'node:crypto';
import { open, unlink, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { errorCode, errorMessage, Problem } from '../../platform/errors/problem.js';

const PARTS = 256;
const DEFAULT_ROOM_BYTES = 16 * 1024 * 1024;
/** What an entry takes in memory beside its text. */
const ENTRY_BYTES = 136;
const ENTRIES_AT_ONCE = 500;
const WRITE_BYTES = 512 * 1024;

/** Keys and labels are ASCII without tabs or line ends. */
export interface Count {
  key: string;
  hits: number;
  /** Requests that were answered with 404, 410, 429 or 5xx. */
  failures: number;
  /** Bits, of which each is kept once set. */
  marks: number;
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
  add({
    key,
    hits = 0,
    failures = 0,
    marks = 0,
    label = '',
  }: Partial<Count> & { key: string }): void {
    const known = this.counts.get(key);
    const kept = label && !known?.label ? copyOf(label) : '';
    const count = { key: known ? key : copyOf(key), hits, failures, marks, label: kept };
    if (known) merge(known, count);
    else this.counts.set(count.key, count);
    this.usedBytes += kept.length + (known ? 0 : key.length + ENTRY_BYTES);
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
    let keepsLabel = false;
    for (const line of text.slice(0, -1).split('\n')) {
      const [key = '', hits, failures, marks, label = ''] = line.split('\t');
      const count = {
        key,
        hits: Number(hits),
        failures: Number(failures),
        marks: Number(marks),
        label,
      };
      const known = this.counts.get(key);
      keepsLabel ||= known?.label === '' && label !== '';
      if (known) merge(known, count);
      else this.counts.set(key, count);
    }
    const added = this.counts.size - before;
    if (added > 0 || keepsLabel) this.usedBytes += text.length + added * ENTRY_BYTES;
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
        const text = counts.map(lineOf).join('');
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

function merge(known: Count, { hits, failures, marks, label }: Count): void {
  known.hits += hits;
  known.failures += failures;
  known.marks |= marks;
  known.label ||= label;
}

const lineOf = ({ key, hits, failures, marks, label }: Count): string =>
  `${key}\t${hits}\t${failures}\t${marks}\t${label}\n`;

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
