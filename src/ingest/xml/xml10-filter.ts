import { Transform, type TransformCallback } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import { LineCounter } from './line-counter.js';

/** Everything outside the `Char` production of XML 1.0, lone surrogates included. */
export const FORBIDDEN = /[^\t\n\r\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;
/** Also matches surrogate pairs, but is much faster, so clean text is checked with it first. */
const SUSPECT = /[^\t\n\r\x20-\uD7FF\uE000-\uFFFD]/;

export interface Xml10FilterOptions {
  /** Called for each character removed. Lines are counted from 1, by LF. */
  onRemove?: (character: string, line: number) => void;
}

/**
 * Removes the characters that XML 1.0 forbids and passes all others, however the input is cut.
 * It takes strings or UTF-8 bytes, and gives strings.
 *
 * @example
 * await pipeline(createReadStream('old.xml'), new Xml10Filter(), createWriteStream('clean.xml'));
 */
export class Xml10Filter extends Transform {
  /** How many characters have been removed so far. */
  removed = 0;

  private readonly utf8 = new StringDecoder('utf8');
  private readonly lines = new LineCounter();
  private heldSurrogate = '';

  constructor(private readonly options: Xml10FilterOptions = {}) {
    super({ decodeStrings: false, encoding: 'utf8' });
  }

  override _transform(chunk: Buffer | string, _encoding: string, done: TransformCallback): void {
    const text = this.heldSurrogate + (typeof chunk === 'string' ? chunk : this.utf8.write(chunk));
    const endsInHighSurrogate = (text.charCodeAt(text.length - 1) & 0xfc00) === 0xd800;
    this.heldSurrogate = endsInHighSurrogate ? text.slice(-1) : '';
    done(null, this.strip(endsInHighSurrogate ? text.slice(0, -1) : text));
  }

  override _flush(done: TransformCallback): void {
    done(null, this.strip(this.heldSurrogate + this.utf8.end()));
  }

  private strip(text: string): string {
    this.lines.enter(text);
    if (!SUSPECT.test(text)) return text;
    return text.replace(FORBIDDEN, (character: string, index: number) => {
      this.removed += 1;
      this.options.onRemove?.(character, this.lines.lineAt(index));
      return '';
    });
  }
}
