import { hash } from '../../platform/text/hash-set.js';

const SLOT = 3;
const FIRST_SLOTS = 64;
const FIRST_BYTES = 1024;
const MAX_LOAD = 0.75;
/** What a key costs at worst, just after the slots have doubled. */
const KEY_BYTES = (2 * SLOT * Int32Array.BYTES_PER_ELEMENT) / MAX_LOAD;

/**
 * Short texts by key, at a fraction of a `Map`'s memory: it keeps only a 64-bit hash of each key, and
 * all values in one buffer. Once it is full, it takes no more.
 */
export class PackedMap {
  isFull = false;
  /** Two halves of a hash and a value's offset. A first half of 0 marks a free slot. */
  private slots = new Int32Array(SLOT * FIRST_SLOTS);
  private values = Buffer.alloc(FIRST_BYTES);
  private used = 0;
  private keys = 0;

  constructor(private readonly mostBytes: number) {}

  /** As counted against its limit. */
  get bytes(): number {
    return FIRST_BYTES + this.used + this.keys * KEY_BYTES;
  }

  get(key: string): string | undefined {
    const at = this.find(...hash(key));
    if (this.slots[at] === 0) return undefined;
    const start = this.slots[at + 2] ?? 0;
    return this.values.toString('utf8', start, this.values.indexOf(0, start));
  }

  /** The keys share one copy of the value, which must not hold U+0000. */
  set(keys: string[], value: string): void {
    const end = this.used + Buffer.byteLength(value) + 1;
    this.isFull ||= end + (this.keys + keys.length) * KEY_BYTES > this.mostBytes;
    if (this.isFull) return;
    if (end > this.values.length) {
      const larger = Buffer.alloc(Math.min(2 * end, this.mostBytes));
      this.values.copy(larger, 0, 0, this.used);
      this.values = larger;
    }
    this.values.write(value, this.used);
    for (const key of keys) {
      if (this.put(...hash(key), this.used)) this.keys += 1;
      if (this.keys > (MAX_LOAD * this.slots.length) / SLOT) this.grow();
    }
    this.used = end;
  }

  private put(first: number, second: number, offset: number): boolean {
    const at = this.find(first, second);
    const isNew = this.slots[at] === 0;
    this.slots[at] = first;
    this.slots[at + 1] = second;
    this.slots[at + 2] = offset;
    return isNew;
  }

  private find(first: number, second: number): number {
    const { slots } = this;
    let at = (second & (slots.length / SLOT - 1)) * SLOT;
    while (slots[at] !== 0 && (slots[at] !== first || slots[at + 1] !== second)) {
      at = (at + SLOT) % slots.length;
    }
    return at;
  }

  private grow(): void {
    const old = this.slots;
    this.slots = new Int32Array(2 * old.length);
    for (let at = 0; at < old.length; at += SLOT) {
      const first = old[at] ?? 0;
      if (first !== 0) this.put(first, old[at + 1] ?? 0, old[at + 2] ?? 0);
    }
  }
}
