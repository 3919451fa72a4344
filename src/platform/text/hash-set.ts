const FIRST_SLOTS = 1024;
const MAX_LOAD = 0.8;

/** A set of strings that keeps only 8 bytes of each. Once it is full, it remembers no more. */
export class HashSet {
  /** Two halves of a hash to a slot. A first half of 0 marks a free slot. */
  private slots = new Int32Array(2 * FIRST_SLOTS);
  private size = 0;

  constructor(private readonly capacity: number) {}

  has(text: string): boolean {
    return this.slots[this.find(...hash(text))] !== 0;
  }

  add(text: string): void {
    if (this.size >= this.capacity) return;
    if (this.put(...hash(text))) this.size += 1;
    if (this.size > (MAX_LOAD * this.slots.length) / 2) this.grow();
  }

  private put(first: number, second: number): boolean {
    const at = this.find(first, second);
    if (this.slots[at] !== 0) return false;
    this.slots[at] = first;
    this.slots[at + 1] = second;
    return true;
  }

  private find(first: number, second: number): number {
    const { slots } = this;
    const mask = slots.length - 1;
    let at = (second << 1) & mask;
    while (slots[at] !== 0 && (slots[at] !== first || slots[at + 1] !== second)) {
      at = (at + 2) & mask;
    }
    return at;
  }

  private grow(): void {
    const old = this.slots;
    this.slots = new Int32Array(2 * old.length);
    for (let at = 0; at < old.length; at += 2) {
      const first = old[at] ?? 0;
      if (first !== 0) this.put(first, old[at + 1] ?? 0);
    }
  }
}

/** Not seeded at random, since every reading of a manifest must give the same entries. */
export function hash(text: string): [number, number] {
  let first = 0x811c9dc5;
  let second = text.length;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    first = Math.imul(first ^ code, 0x9e3779b1);
    first ^= first >>> 15;
    second = Math.imul(second ^ code, 0x85ebca77);
    second ^= second >>> 13;
  }
  return [first | 1, Math.imul(second ^ (second >>> 16), 0xc2b2ae3d) ^ (first >>> 7)];
}
