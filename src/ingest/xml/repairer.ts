import type { Limits } from '../limits.js';
import { DoctypeReader } from './doctype.js';
import { damage, pastLimit, unescapedLessThan } from './fault.js';
import { LineCounter } from './line-counter.js';
import { REFERENCE_CHARS, resolveReference, type Entities } from './references.js';
import type { Repairs } from './tallies.js';

/** A run of text and whole tags with nothing to repair. On clean input this does all the work. */
const CLEAN =
  /(?:[^<&\]]+|<[^!?\s<>"'][^<>"']*(?:(?:"[^"<&\t\n]*"|'[^'<&\t\n]*')[^<>"']*)*>|&(?:amp|lt|gt|quot|apos);|\](?=[^\]]))*/y;
const TAG_STOP = /["'>]/g;
const ATTRIBUTE_STOP = { '"': /["<&\t\n]/g, "'": /['<&\t\n]/g };
const SILENT_LINE_BREAK = '<!--\n-->';

type Mode = 'text' | 'tag' | 'attribute' | 'cdata' | 'comment' | 'instruction' | 'doctype';

/**
 * Rewrites damaged references, and does for sax what it leaves undone: attribute whitespace, DTD
 * entities, and bounds on what it would buffer. Comments, instructions and the DTD are emptied.
 * Every line break is kept, so sax's line numbers are those of the input.
 */
export class Repairer {
  private mode: Mode = 'text';
  private text = '';
  private at = 0;
  private last = false;
  private readonly output: string[] = [];
  private readonly lines = new LineCounter();
  private quote: '"' | "'" = '"';
  private pendingLineBreaks = 0;
  private readonly entities: Entities = new Map();
  private doctype: DoctypeReader | undefined;
  private charsBefore = 0;
  private charsExpanded = 0;

  constructor(
    private readonly repairs: Repairs,
    private readonly limits: Limits,
    private readonly emit: (xml: string) => void,
  ) {}

  /** Whether the input so far stops inside a tag, comment or the like. */
  get insideMarkup(): boolean {
    return this.mode !== 'text';
  }

  /** Takes text whose lines end in LF. All that comes before a fault is emitted first. */
  write(text: string, last = false): void {
    this.text = this.text.slice(this.at) + text;
    this.lines.enter(this.text, this.at);
    this.charsBefore += this.at;
    this.at = 0;
    this.last = last;
    try {
      while (this.at < this.text.length && this.step());
    } finally {
      // A join gives a flat string, which sax reads faster than one built with `+`.
      this.emit(this.output.splice(0).join(''));
    }
  }

  /** Each step returns false if it needs more input to go on. */
  private step(): boolean {
    switch (this.mode) {
      case 'text':
        return this.inText();
      case 'tag':
        return this.inTag();
      case 'attribute':
        return this.inAttribute();
      case 'cdata':
        return this.inCdata();
      case 'comment':
        return this.inComment();
      case 'instruction':
        return this.inInstruction();
      case 'doctype':
        return this.inDoctype();
    }
  }

  private inText(): boolean {
    CLEAN.lastIndex = this.at;
    CLEAN.test(this.text);
    this.copyTo(CLEAN.lastIndex);
    const next = this.text[this.at];
    if (next === '&') return this.reference();
    if (next === '<') return this.markup();
    if (next === undefined || !this.canSee(3)) return false;
    if (this.text.startsWith(']]>', this.at)) this.repairs.add('stray_cdata_end', this.line);
    this.copyTo(this.at + 1);
    return true;
  }

  private markup(): boolean {
    if (!this.canSee(9)) return false;
    const start = this.text.slice(this.at, this.at + 9);
    if (start === '<![CDATA[') return this.enter('cdata', 9, start);
    if (start.startsWith('<!--')) return this.enter('comment', 4, '');
    if (/^<\?xml\s/i.test(start)) return this.enter('instruction', 2, '<?xml?>');
    if (start.startsWith('<?')) return this.enter('instruction', 2, '');
    if (start.toUpperCase() === '<!DOCTYPE') return this.enter('doctype', 9, '<!DOCTYPE>');
    // Shorter than any "<!" markup, so the input was cut off here.
    if (start.startsWith('<!') && start.length < 9) return this.enter('tag', start.length, '');
    if (/^<[!\s]/.test(start)) throw unescapedLessThan(this.line);
    return this.enter('tag', 1, '<');
  }

  private inTag(): boolean {
    const stop = this.copyUntil(TAG_STOP);
    if (stop === undefined) return false;
    if (stop !== '"' && stop !== "'") return this.enter('text', 1, stop);
    this.quote = stop;
    return this.enter('attribute', 1, stop);
  }

  /** XML 1.0 section 3.3.3. Line breaks move to after the value, where they still count. */
  private inAttribute(): boolean {
    const stop = this.copyUntil(ATTRIBUTE_STOP[this.quote]);
    if (stop === undefined) return false;
    if (stop === '&') return this.reference();
    if (stop === '<') {
      const advice = 'Close its quote, or write the character as "&lt;".';
      throw damage(`An attribute value holds a "<". ${advice}`, this.line);
    }
    if (stop === '\n') this.pendingLineBreaks += 1;
    if (stop !== this.quote) return this.enter('attribute', 1, ' ');
    const breaks = '\n'.repeat(this.pendingLineBreaks);
    this.pendingLineBreaks = 0;
    return this.enter('tag', 1, stop + breaks);
  }

  private inCdata(): boolean {
    const { end, found } = this.find(']]>');
    this.copyTo(end);
    return found && this.enter('text', 3, ']]>');
  }

  private inComment(): boolean {
    const { end, found } = this.find('--');
    this.dropTo(end);
    if (!found || this.at + 2 >= this.text.length) return false;
    if (this.text[this.at + 2] === '>') return this.enter('text', 3, '');
    throw damage('A comment holds "--", which XML forbids. Remove one hyphen.', this.line);
  }

  private inInstruction(): boolean {
    const { end, found } = this.find('?>');
    this.dropTo(end);
    return found && this.enter('text', 2, '');
  }

  private inDoctype(): boolean {
    this.doctype ??= new DoctypeReader(this.entities, this.limits);
    const ended = this.doctype.read(this.text.charAt(this.at), this.line);
    this.dropTo(this.at + 1);
    if (ended) this.mode = 'text';
    return true;
  }

  private reference(): boolean {
    if (!this.canSee(REFERENCE_CHARS)) return false;
    const { text, at, entities, mode, limits } = this;
    const { length, xml, repair } = resolveReference(text, at, entities, mode === 'attribute');
    if (repair) this.repairs.add(repair, this.line);
    if (repair === 'internal_entity') {
      this.charsExpanded += xml.length;
      if (this.charsExpanded > limits.entityExpansionChars + this.charsBefore + at) {
        throw pastLimit('entityExpansionChars', limits, this.line);
      }
    }
    return this.enter(mode, length, xml);
  }

  private get line(): number {
    return this.lines.lineAt(this.at);
  }

  private canSee(chars: number): boolean {
    return this.last || this.at + chars <= this.text.length;
  }

  /**
   * Where the closing delimiter starts, or else how far it is safe to read: it may be split between
   * pieces.
   */
  private find(closer: string): { end: number; found: boolean } {
    const index = this.text.indexOf(closer, this.at);
    if (index !== -1) return { end: index, found: true };
    return { end: Math.max(this.at, this.text.length - closer.length + 1), found: false };
  }

  private enter(mode: Mode, charsUsed: number, xml: string): true {
    this.mode = mode;
    this.at += charsUsed;
    this.output.push(xml);
    return true;
  }

  private copyUntil(stop: RegExp): string | undefined {
    stop.lastIndex = this.at;
    this.copyTo(stop.test(this.text) ? stop.lastIndex - 1 : this.text.length);
    return this.text[this.at];
  }

  private copyTo(end: number): void {
    this.output.push(this.text.slice(this.at, end));
    this.at = end;
  }

  private dropTo(end: number): void {
    const { line } = this;
    this.at = end;
    this.output.push(SILENT_LINE_BREAK.repeat(this.line - line));
  }
}
