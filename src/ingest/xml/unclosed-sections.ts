import { LOOKAHEAD_CHARS } from './tokens.js';

export const SECTIONS = {
  cdata: { opener: '<![CDATA[', closer: ']]>' },
  comment: { opener: '<!--', closer: '-->' },
  instruction: { opener: '<?', closer: '?>' },
};
export type Section = keyof typeof SECTIONS;

/** Names of the open elements around a section. */
export interface Surroundings {
  readonly root: string | undefined;
  readonly record: string | undefined;
  readonly parent: string | undefined;
}

export type Verdict = 'closed' | 'unclosed' | 'needs-more';

const MAX_REMEMBERED = 100;
const PEEK_CHARS = 20;

/**
 * Tells whether CDATA, a comment or an instruction lacks its end. It would then swallow records, up
 * to the end of the next one of its kind, and could still leave the XML well formed.
 */
export class UnclosedSections {
  /** Where each string comes next, so that a run of unclosed sections is searched only once. */
  private readonly next = new Map<string, number>();

  constructor(
    private readonly text: string,
    private readonly last: boolean,
  ) {}

  /** `from` is just after the opener, and must not go back between calls. */
  judge(section: Section, from: number, { root, record, parent }: Surroundings): Verdict {
    const { text, last } = this;
    const { opener, closer } = SECTIONS[section];
    const close = this.find(closer, from);
    const end = Math.min(close, from + LOOKAHEAD_CHARS);
    if (!last && end + PEEK_CHARS > text.length) return 'needs-more';
    const isClosed = close === end;
    const endsWithInput = !isClosed && end >= text.length;
    const reopening = this.find(opener, from);
    if (parent === undefined || (isClosed && reopening > close)) return 'closed';

    const endsIn = (name: string | undefined, before: number): boolean =>
      name !== undefined && this.find(`</${name}>`, from) < before;
    const crosses = (before: number): boolean =>
      endsIn(record, before) || text.slice(from, before).includes(`</${parent}>`);
    if (endsWithInput) return endsIn(root, end) || crosses(end) ? 'unclosed' : 'closed';
    if (!isClosed) return endsIn(record, end) ? 'unclosed' : 'closed';
    if (section !== 'cdata') return record !== undefined && crosses(end) ? 'unclosed' : 'closed';
    // Unless an end tag follows, this "]]>" only splits a text that quotes CDATA.
    const endsField = /^\s*<\//.test(text.slice(close + closer.length, close + PEEK_CHARS));
    return endsField && crosses(reopening) ? 'unclosed' : 'closed';
  }

  private find(needle: string, from: number): number {
    let at = this.next.get(needle) ?? -1;
    if (at >= from) return at;
    at = this.text.indexOf(needle, from);
    if (this.next.size === MAX_REMEMBERED) this.next.clear();
    this.next.set(needle, at === -1 ? Infinity : at);
    return at === -1 ? Infinity : at;
  }
}
