import type { Limits } from '../limits.js';
import type { Balancer } from './balancer.js';
import { DoctypeReader } from './doctype.js';
import { pastLimit } from './fault.js';
import { LineCounter } from './line-counter.js';
import { REFERENCE_CHARS, resolveReference, type Entities } from './references.js';
import { scanTag } from './scan-tag.js';
import type { Repairs } from './tallies.js';
import { silenced, type BrokenTag } from './tokens.js';
import { Trailer } from './trailer.js';
import { SECTIONS, UnclosedSections, type Section } from './unclosed-sections.js';

/** A run of text with nothing to repair. */
const CLEAN = /(?:[^<&\]]+|&(?:amp|lt|gt|quot|apos);|\](?=[^\]])){0,10000}/y;
const VALUE_STOP = /[<&\t\n]/g;
/** How much of a broken tag is looked at to guess what it was meant to be. */
const BROKEN_TAG_CHARS = 4096;
const REST_OF_TAG = /^[\s"'/][^<>]*>?/;

type Mode = 'text' | 'doctype' | Section;

/**
 * Cuts text into well-formed tokens for the balancer. It rewrites damaged references, and does for
 * sax what it leaves undone: attribute whitespace, DTD entities, and bounds on what it would buffer.
 * Comments, instructions and the DTD are emptied. Every line break is kept, so sax's line numbers
 * are those of the input.
 */
export class Repairer {
  private mode: Mode = 'text';
  private text = '';
  private at = 0;
  private last = false;
  /** Input that waits until it is as long as the unread text, so that no text is read too often. */
  private waiting = '';
  private readonly lines = new LineCounter();
  private sections = new UnclosedSections('', false);
  private readonly trailer: Trailer;
  private readonly entities: Entities = new Map();
  private doctype: DoctypeReader | undefined;
  private hasDoubleHyphen = false;
  private charsBefore = 0;
  private charsExpanded = 0;

  constructor(
    private readonly repairs: Repairs,
    private readonly limits: Limits,
    private readonly balancer: Balancer,
  ) {
    this.trailer = new Trailer(repairs, (name) => balancer.isOfManifest(name));
  }

  /** Takes text whose lines end in LF. All that comes before a fault is emitted first. */
  write(text: string, last = false): void {
    this.waiting += text;
    if (!last && this.waiting.length < (this.text.length - this.at) / 2) return;
    this.text = this.text.slice(this.at) + this.waiting;
    this.waiting = '';
    this.lines.enter(this.text, this.at);
    this.sections = new UnclosedSections(this.text, last);
    this.charsBefore += this.at;
    this.at = 0;
    this.last = last;
    let isOver = true;
    try {
      while (!this.balancer.isAfterRoot && this.at < this.text.length && this.step());
      if (this.balancer.isAfterRoot) {
        this.at = this.trailer.read(this.text, this.at, last, (at) => this.lines.lineAt(at));
      }
      isOver = last;
    } finally {
      if (isOver) this.balancer.end();
      else this.balancer.flush();
    }
  }

  /** Each step returns false if it needs more input to go on. */
  private step(): boolean {
    switch (this.mode) {
      case 'text':
        return this.inText();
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
    const next = this.text[this.at];
    if (next === '<') return this.markup();
    if (this.balancer.root === undefined) return this.beforeRoot();
    CLEAN.lastIndex = this.at;
    CLEAN.test(this.text);
    if (CLEAN.lastIndex > this.at) return this.copy(CLEAN.lastIndex - this.at);
    if (next === '&') {
      if (!this.canSee(REFERENCE_CHARS)) return false;
      this.balancer.add(this.reference(false));
      return true;
    }
    if (!this.canSee(3)) return false;
    if (this.text.startsWith(']]>', this.at)) this.repairs.add('stray_cdata_end', this.line);
    return this.copy(1);
  }

  private beforeRoot(): true {
    const next = this.text.indexOf('<', this.at);
    const end = next === -1 ? this.text.length : next;
    const junkAt = this.text.slice(this.at, end).search(/[^ \t\n\ufeff]/);
    if (junkAt !== -1) {
      this.dropTo(this.at + junkAt);
      this.balancer.add({ kind: 'flaw', line: this.line, detail: 'Text comes before the root.' });
    }
    this.dropTo(end);
    return true;
  }

  private markup(): boolean {
    const second = this.text[this.at + 1];
    if (second !== '!' && second !== '?') return this.tag();
    if (!this.canSee(9)) return false;
    const start = this.text.slice(this.at, this.at + 9);
    if (start === '<![CDATA[') return this.section('cdata');
    if (start.startsWith('<!--')) return this.section('comment');
    if (/^<\?[^\s?!<.,>]/.test(start)) return this.section('instruction');
    if (start.toUpperCase() !== '<!DOCTYPE' || this.balancer.root !== undefined) {
      return this.lessThan();
    }
    this.mode = 'doctype';
    this.at += start.length;
    return true;
  }

  private lessThan(): true {
    const { line } = this;
    this.at += 1;
    if (this.balancer.root === undefined) {
      this.balancer.add({ kind: 'flaw', line, detail: 'A "<" starts no tag.' });
    } else {
      this.repairs.add('stray_less_than', line);
      this.balancer.add('&lt;');
    }
    return true;
  }

  private tag(): boolean {
    const { text, at, line } = this;
    const scan = scanTag(text, at, this.limits, this.last);
    switch (scan.kind) {
      case 'text':
        return this.lessThan();
      case 'unfinished':
        return false;
      case 'past-limit':
        throw pastLimit(scan.limit, this.limits, line);
      case 'broken':
        return this.brokenTag(scan.name, scan.at, scan.detail);
    }
    let xml = '';
    for (const [from, to] of scan.values ?? []) {
      xml += text.slice(this.at, from) + this.attributeValue(from, to);
    }
    xml += text.slice(this.at, scan.end);
    this.at = scan.end;
    this.balancer.add({ kind: scan.kind, name: scan.name, xml, line });
    return true;
  }

  private brokenTag(name: string, faultAt: number, detail: string): boolean {
    if (!this.canSee(faultAt - this.at + BROKEN_TAG_CHARS)) return false;
    const afterName = this.at + 1 + name.length;
    const rest =
      REST_OF_TAG.exec(this.text.slice(afterName, faultAt + BROKEN_TAG_CHARS))?.[0] ?? '';
    let resembles: BrokenTag['resembles'] = /[=>]/.test(rest) ? 'start' : 'none';
    if (rest.endsWith('/>')) resembles = 'empty';
    // After a whole attribute, the fault is that of the next one, which may be on a later line.
    const isInTag = /[^<]/.test(this.text.charAt(faultAt));
    const before = isInTag ? this.text.slice(afterName, faultAt) : '';
    const line = this.line + (before.includes('>') ? 0 : before.split('\n').length - 1);
    this.at = afterName;
    this.balancer.add({ kind: 'broken', name, line, resembles, detail, rest });
    return true;
  }

  /** XML 1.0 section 3.3.3. Line breaks move to after the closing quote, where they still count. */
  private attributeValue(from: number, to: number): string {
    const value = this.text.slice(from, to);
    const pieces: string[] = [];
    let lineBreaks = 0;
    for (this.at = from; ;) {
      VALUE_STOP.lastIndex = this.at - from;
      const stop = VALUE_STOP.exec(value);
      pieces.push(value.slice(this.at - from, stop?.index));
      if (!stop) break;
      this.at = from + stop.index;
      if (stop[0] === '&') pieces.push(this.reference(true));
      else {
        if (stop[0] === '<') this.repairs.add('stray_less_than', this.line);
        if (stop[0] === '\n') lineBreaks += 1;
        pieces.push(stop[0] === '<' ? '&lt;' : ' ');
        this.at += 1;
      }
    }
    this.at = to + 1;
    return pieces.join('') + this.text.charAt(to) + '\n'.repeat(lineBreaks);
  }

  private section(section: Section): boolean {
    const { line, balancer } = this;
    const { opener, closer } = SECTIONS[section];
    const from = this.at + opener.length;
    const verdict = this.sections.judge(section, from, balancer);
    if (verdict === 'needs-more') return false;
    if (verdict === 'closed') {
      const isDeclaration = /^<\?xml\s/i.test(this.text.slice(this.at, this.at + 6));
      if (isDeclaration) balancer.add({ kind: 'declaration', line, detail: '' });
      if (section === 'cdata') balancer.add(opener);
      this.mode = section;
      this.hasDoubleHyphen = false;
      this.at = from;
      return true;
    }
    const detail = `A "${opener}" is never closed. Add its "${closer}".`;
    balancer.add({ kind: section === 'cdata' ? 'flaw' : 'oddity', line, detail });
    balancer.add('&lt;');
    this.at += 1;
    return true;
  }

  private inCdata(): boolean {
    const { end, found } = this.find(']]>');
    this.copy(end - this.at);
    if (found) this.balancer.add(']]>');
    return found && this.leave(3);
  }

  private inComment(): boolean {
    const { end, found } = this.find('--');
    this.dropTo(end);
    if (!found || this.at + 2 >= this.text.length) return false;
    if (this.text[this.at + 2] === '>') return this.leave(3);
    const detail = 'A comment holds "--", which XML forbids. Remove one hyphen.';
    if (!this.hasDoubleHyphen) this.balancer.add({ kind: 'oddity', line: this.line, detail });
    this.hasDoubleHyphen = true;
    this.at += 1;
    return true;
  }

  private inInstruction(): boolean {
    const { end, found } = this.find('?>');
    this.dropTo(end);
    return found && this.leave(2);
  }

  private inDoctype(): boolean {
    this.doctype ??= new DoctypeReader(this.entities, this.limits);
    const ended = this.doctype.read(this.text.charAt(this.at), this.line);
    this.dropTo(this.at + 1);
    if (ended) this.mode = 'text';
    return true;
  }

  /** Reads past the reference that is next, and gives the XML for it. */
  private reference(inAttribute: boolean): string {
    const { text, at, entities, limits } = this;
    const { length, xml, repair } = resolveReference(text, at, entities, inAttribute);
    if (repair) this.repairs.add(repair, this.line);
    if (repair === 'internal_entity') {
      this.charsExpanded += xml.length;
      if (this.charsExpanded > limits.entityExpansionChars + this.charsBefore + at) {
        throw pastLimit('entityExpansionChars', limits, this.line);
      }
    }
    this.at += length;
    return xml;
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

  private leave(closerChars: number): true {
    this.mode = 'text';
    this.at += closerChars;
    return true;
  }

  private copy(chars: number): true {
    this.balancer.add(this.text.slice(this.at, (this.at += chars)));
    return true;
  }

  private dropTo(end: number): void {
    const lineBreaks = silenced(this.text.slice(this.at, end));
    if (lineBreaks !== '') this.balancer.add(lineBreaks);
    this.at = end;
  }
}
