import { Element } from '../xml/element.js';
import type { ElementHandler } from '../xml/parser.js';

const MAX_ELEMENTS = 2000;
const MAX_CHARS = 100_000;

/**
 * A small copy of one element, made as its content streams past. Unlike a record, it is cut off at
 * its bounds: a long description must not end the reading.
 */
export class Excerpt implements ElementHandler {
  readonly root: Element;
  /** `undefined` for an open element that is left out. */
  private readonly frames: (Element | undefined)[];
  private elements = 0;
  private chars = 0;

  constructor(
    root: Element,
    private readonly keeps: (name: string) => boolean,
  ) {
    this.root = this.copyOf(root);
    this.frames = [this.root];
  }

  get isClosed(): boolean {
    return this.frames.length === 0;
  }

  open(element: Element): void {
    const parent = this.frames.at(-1);
    const hasRoom = this.elements < MAX_ELEMENTS && this.chars < MAX_CHARS;
    const copy = parent && hasRoom && this.keeps(element.name) ? this.copyOf(element) : undefined;
    if (copy) parent?.children.push(copy);
    this.frames.push(copy);
  }

  /** An element gets only its own text, and not that of its children. */
  text(text: string): void {
    const element = this.frames.at(-1);
    if (!element || this.chars >= MAX_CHARS) return;
    const kept = text.slice(0, MAX_CHARS - this.chars);
    element.append(kept);
    this.chars += kept.length;
  }

  close(): void {
    this.frames.pop();
  }

  private copyOf({ name, namespace, line, attributes }: Element): Element {
    this.elements += 1;
    for (const value of attributes.values()) this.chars += value.length;
    return new Element(name, namespace, line, attributes);
  }
}
