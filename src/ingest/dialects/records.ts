import { NODE_CHARS, type Limits } from '../limits.js';
import { Element, trimmed } from '../xml/element.js';
import { pastLimit } from '../xml/fault.js';
import type { ElementHandler } from '../xml/parser.js';
import type { Dialect } from './dialect.js';

/** A dialect's `reads` as a tree. */
interface Shape {
  text: boolean;
  children: Map<string, Shape>;
}

/** An open element that is being kept for a record. */
interface Kept {
  element: Element;
  shape: Shape;
}

interface Frame {
  /** Records can nest, so one element may be kept for several. */
  kept: readonly Kept[];
  /** Elements whose value takes in the text here: those kept here, and those around them. */
  textOf: readonly Element[];
  record?: OpenRecord;
}

interface OpenRecord {
  element: Element;
  closed: boolean;
  isDamaged: boolean;
}

const IGNORED: Frame = { kept: [], textOf: [] };

/** Builds the small tree of each record, and hands them over in the order that they start. */
export class RecordCollector implements ElementHandler {
  private readonly shape: Shape;
  private readonly path: string[] = [];
  private readonly elements: Element[] = [];
  private readonly frames: Frame[] = [];
  /** The outermost open record, then those inside it, which must wait for it. */
  private waiting: OpenRecord[] = [];
  private heldChars = 0;

  constructor(
    private readonly dialect: Dialect,
    private readonly limits: Limits,
    private readonly onRecord: (record: Element) => void,
  ) {
    this.shape = shapeOf(dialect.reads);
  }

  open(written: Element): void {
    const element = this.dialect.ignoresCase ? inLowerCase(written) : written;
    this.path.push(element.name);
    if (this.dialect.isWanted) this.elements.push(element);
    const parent = this.frames.at(-1) ?? IGNORED;
    const kept: Kept[] = [];
    let record: OpenRecord | undefined;
    if (this.dialect.isRecord(this.path) && (this.dialect.isWanted?.(this.elements) ?? true)) {
      record = { element, closed: false, isDamaged: false };
      this.waiting.push(record);
      kept.push({ element, shape: this.shape });
    }
    for (const outer of parent.kept) {
      const shape = outer.shape.children.get(element.name);
      if (!shape || this.dialect.skips?.(element.name, outer.element)) continue;
      const child = kept.length === 0 ? element : emptyCopy(element);
      outer.element.children.push(child);
      kept.push({ element: child, shape });
    }

    let { textOf } = parent;
    for (const { element: own, shape } of kept) {
      if (shape.text) textOf = [...textOf, own];
      this.hold(NODE_CHARS + own.name.length);
      for (const [name, value] of own.attributes)
        this.hold(NODE_CHARS + name.length + value.length);
    }
    this.frames.push(kept.length + textOf.length === 0 ? IGNORED : { kept, textOf, record });
  }

  text(text: string): void {
    for (const element of (this.frames.at(-1) ?? IGNORED).textOf) {
      if (element.append(text) > this.limits.valueChars) {
        throw pastLimit('valueChars', this.limits, element.line);
      }
      this.hold(text.length);
    }
  }

  drop(): void {
    const record = this.frames.at(-1)?.record;
    if (record) record.isDamaged = true;
  }

  close(): void {
    this.path.pop();
    this.elements.pop();
    const record = this.frames.pop()?.record;
    if (!record) return;
    record.closed = true;
    if (record === this.waiting[0]) this.release();
  }

  /** Hands over the records that are closed, and drops any that damage left open. */
  release(): void {
    const { waiting } = this;
    this.waiting = [];
    this.heldChars = 0;
    for (const { element, closed, isDamaged } of waiting) {
      if (closed && !isDamaged) this.onRecord(element);
    }
  }

  private hold(chars: number): void {
    this.heldChars += chars;
    if (this.heldChars > this.limits.entryChars) {
      throw pastLimit('entryChars', this.limits, this.waiting[0]?.element.line);
    }
  }
}

function shapeOf(paths: string[]): Shape {
  const root: Shape = { text: false, children: new Map() };
  for (const path of paths) {
    let shape = root;
    for (const step of path.split('/').filter((name) => !/^[.@]/.test(name))) {
      const child = shape.children.get(step) ?? { text: false, children: new Map() };
      shape.children.set(step, child);
      shape = child;
    }
    shape.text ||= !path.includes('@');
  }
  return root;
}

function emptyCopy({ name, namespace, line, attributes }: Element): Element {
  return new Element(name, namespace, line, attributes);
}

function inLowerCase(element: Element): Element {
  let isLower = element.name === element.name.toLowerCase();
  for (const name of element.attributes.keys()) isLower &&= name === name.toLowerCase();
  if (isLower) return element;
  const attributes = new Map<string, string>();
  for (const [name, value] of element.attributes) {
    const lower = name.toLowerCase();
    if (trimmed(attributes.get(lower)) === undefined) attributes.set(lower, value);
  }
  return new Element(element.name.toLowerCase(), element.namespace, element.line, attributes);
}
