import { secondDocument } from './fault.js';
import type { Repairs } from './tallies.js';

const MARKUP = /<!--|<\?(?:xml\s)?|<(?:!doctype\s{1,20})?([\w.:-]{1,200})|[^\s<]+|</gi;
/** The most text that one decision looks at. */
const MARKUP_CHARS = 250;
const PAGE = /^(html|svg)$/i;

/** Skips what follows the root element, unless more of a manifest is in it. */
export class Trailer {
  private closer: RegExp | undefined;
  /** The line of a declaration whose root has not come yet. */
  private declaredOn: number | undefined;

  constructor(
    private readonly repairs: Repairs,
    private readonly isOfManifest: (name: string) => boolean,
  ) {}

  /** Reads on from `at`, and gives the position that it has reached. */
  read(text: string, at: number, last: boolean, lineAt: (index: number) => number): number {
    const end = last ? text.length : text.length - MARKUP_CHARS;
    while (at < end) {
      const pattern = this.closer ?? MARKUP;
      pattern.lastIndex = at;
      const match = pattern.exec(text);
      if (!match || match.index >= end) {
        at = end;
        break;
      }
      at = pattern.lastIndex;
      if (this.closer) this.closer = undefined;
      else this.take(match[0], match[1], lineAt(match.index));
    }
    if (last && this.declaredOn !== undefined) throw secondDocument(this.declaredOn);
    return at;
  }

  private take(written: string, name: string | undefined, line: number): void {
    if (written === '<!--' || written.startsWith('<?')) {
      this.closer = written === '<!--' ? /-->/g : /\?>/g;
      if (/xml/i.test(written)) this.declaredOn ??= line;
      return;
    }
    if (name !== undefined) {
      const isDeclared = this.declaredOn !== undefined && !PAGE.test(name);
      if (isDeclared || this.isOfManifest(name)) throw secondDocument(this.declaredOn ?? line);
      this.declaredOn = undefined;
      if (name.toLowerCase() === 'script') this.closer = /<\/script/gi;
    }
    if (!this.repairs.has('junk_after_root')) this.repairs.add('junk_after_root', line);
  }
}
