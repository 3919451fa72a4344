import { trimmed, type Element } from '../xml/element.js';
import type { ElementHandler } from '../xml/parser.js';
import { description, MAX_DESCRIPTION_CHARS, type Description } from './description.js';
import { decodedHtml } from './html-text.js';

/** Where a format describes itself. Each path starts below the root, and the first with a value counts. */
export interface HeadingPaths {
  title: string[];
  description?: string[];
  /** By label. */
  metadata?: Record<string, string[]>;
}

const DEEPEST = 4;
const BLOCK_TAG = /<\/?(?:p|div|br|li|h[1-6])\b[^<>]*>/gi;
const TAG = /<\/?(?:a|b|i|u|em|strong|span|font|img|ul|ol|small|code|blockquote)\b[^<>]*>/gi;

/** Reads a manifest's own title and description, which lie outside its records. */
export class Heading implements ElementHandler {
  private readonly wanted: Set<string>;
  private readonly values = new Map<string, { text: string; isForeign: boolean }>();
  private readonly path: Element[] = [];
  private field: { path: string; depth: number; text: string; isForeign: boolean } | undefined;

  constructor(private readonly paths: HeadingPaths) {
    const { title, description = [], metadata = {} } = paths;
    this.wanted = new Set([title, description, ...Object.values(metadata)].flat());
  }

  open(element: Element): void {
    const parent = this.path.at(-1);
    const depth = this.path.push(element);
    if (this.field || depth > DEEPEST) return;
    if (!parent) {
      for (const [name, text] of element.attributes) this.keep(`@${name}`, text, false);
      return;
    }
    let path = '';
    for (let at = 1; at < depth; at++) path += (at > 1 ? '/' : '') + (this.path[at]?.name ?? '');
    if (!this.wanted.has(path)) return;
    this.field = { path, depth, text: '', isForeign: element.namespace !== parent.namespace };
  }

  text(text: string): void {
    if (this.field && this.field.text.length < MAX_DESCRIPTION_CHARS) this.field.text += text;
  }

  close(): void {
    if (this.field?.depth === this.path.length) {
      this.keep(this.field.path, this.field.text, this.field.isForeign);
      this.field = undefined;
    }
    this.path.pop();
  }

  description(): Description {
    const first = (paths: string[] = []): string | undefined =>
      paths.flatMap((path) => this.values.get(path)?.text ?? [])[0];
    const html = first(this.paths.description)?.replace(BLOCK_TAG, '\n\n').replace(TAG, '');
    return description(
      decodedHtml(first(this.paths.title)),
      decodedHtml(html),
      Object.entries(this.paths.metadata ?? {}).map(([label, paths]) => [label, first(paths)]),
    );
  }

  /** A feed's own `title` beats that of iTunes, whichever comes first. */
  private keep(path: string, written: string, isForeign: boolean): void {
    const text = trimmed(written.slice(0, MAX_DESCRIPTION_CHARS));
    const known = this.values.get(path);
    if (text === undefined || !this.wanted.has(path)) return;
    if (!known || (known.isForeign && !isForeign)) this.values.set(path, { text, isForeign });
  }
}
