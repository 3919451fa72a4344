import { isAscii, isUtf8 } from 'node:buffer';
import {
  canonicalEncoding,
  charsetFor,
  withoutUnfinishedSequence,
  type Charset,
} from './charsets.js';
import { damage } from './fault.js';
import { LineCounter } from './line-counter.js';
import { HEAD_BYTES, readProlog, type Prolog } from './prolog.js';
import type { RepairKind, Repairs, Warnings } from './tallies.js';

/**
 * Turns a manifest's bytes into text whose lines end in LF. Junk before the document is dropped
 * but for its line breaks, so that later stages count lines as in the original.
 */
export class Decoder {
  private readonly head: Buffer[] = [];
  private headBytes = 0;
  private charset: Charset | undefined;
  private repairKind: RepairKind = 'undecodable_bytes';
  private readonly lines = new LineCounter();
  private lastCharacter = '';
  private seekingMarkup = true;

  constructor(
    private readonly repairs: Repairs,
    private readonly warnings: Warnings,
    private readonly isKnownRoot: (name: string) => boolean,
  ) {}

  /** The last line decoded so far. A final line break starts no new line. */
  get lastLine(): number {
    return this.lines.lineAt(Infinity) - (/[\r\n]/.test(this.lastCharacter) ? 1 : 0);
  }

  write(bytes: Buffer, last = false): string {
    if (this.charset) return this.decode(this.charset, bytes, last);
    this.head.push(bytes);
    this.headBytes += bytes.length;
    return last || this.headBytes >= HEAD_BYTES ? this.begin(last) : '';
  }

  private begin(last: boolean): string {
    const bytes = Buffer.concat(this.head.splice(0));
    const head = bytes.subarray(0, HEAD_BYTES);
    const prolog = readProlog(head, this.isKnownRoot);
    const junk = this.normalise(prolog.junk, []);
    if (junk !== '') this.skipJunk(Math.max(junk.search(/[^ \t\n]/), 0));

    const start = prolog.declarationAt ?? prolog.bomBytes;
    const encoding = this.chooseEncoding(prolog, head.subarray(start));
    if (encoding === 'utf-8') this.repairKind = 'invalid_utf8';
    this.charset = charsetFor(encoding);
    return onlyLineBreaks(junk) + this.decode(this.charset, bytes.subarray(start), last);
  }

  private chooseEncoding({ evidentEncoding, declaredEncoding }: Prolog, sample: Buffer): string {
    if (declaredEncoding === undefined) return evidentEncoding ?? 'utf-8';
    const line = this.lines.lineAt(Infinity);
    const declared = canonicalEncoding(declaredEncoding);
    if (evidentEncoding || declared === 'utf-16') {
      const actual = evidentEncoding ?? 'utf-8';
      const agrees = declared === (actual === 'utf-8' ? actual : 'utf-16');
      if (!agrees) this.repairs.add('wrong_encoding_declared', line);
      return actual;
    }
    if (!declared) {
      const detail = `The declared encoding "${declaredEncoding}" is not one that can be read.`;
      throw damage(`${detail} Correct the name, or convert the manifest to UTF-8.`, line);
    }
    const whole = withoutUnfinishedSequence(sample);
    if (declared !== 'utf-8' && !isAscii(whole) && isUtf8(whole)) {
      this.warnings.add('encoding_suspect', line);
    }
    return declared;
  }

  private decode(charset: Charset, bytes: Buffer, last: boolean): string {
    const repaired: number[] = [];
    const raw = charset.decode(bytes, last, (index) => repaired.push(index));
    const text = this.normalise(raw, repaired);
    return this.seekingMarkup ? this.fromFirstMarkup(text) : text;
  }

  /** XML 1.0 section 2.11. Also counts the lines, and the repaired bytes on them. */
  private normalise(raw: string, repaired: number[]): string {
    const withLineFeeds = (text: string): string => text.replace(/\r\n?/g, '\n');
    const from = this.lastCharacter === '\r' && raw.startsWith('\n') ? 1 : 0;
    this.lastCharacter = raw.at(-1) ?? this.lastCharacter;
    const line = this.lines.lineAt(Infinity);
    const text = raw.includes('\r') ? withLineFeeds(raw.slice(from)) : raw.slice(from);
    this.lines.enter(text);
    const [first] = repaired;
    if (first !== undefined) {
      const firstLine = line + onlyLineBreaks(withLineFeeds(raw.slice(from, first))).length;
      this.repairs.add(this.repairKind, firstLine, repaired.length);
    }
    return text;
  }

  private fromFirstMarkup(text: string): string {
    const markupAt = text.indexOf('<');
    this.seekingMarkup = markupAt === -1;
    const before = this.seekingMarkup ? text : text.slice(0, markupAt);
    const junkAt = before.search(/[^ \t\n]/);
    if (junkAt !== -1) this.skipJunk(junkAt);
    return onlyLineBreaks(before) + text.slice(before.length);
  }

  private skipJunk(index: number): void {
    if (this.repairs.has('junk_before_root')) return;
    this.repairs.add('junk_before_root', this.lines.lineAt(index));
  }
}

function onlyLineBreaks(text: string): string {
  return text.replace(/[^\n]+/g, '');
}
