import type { Limits } from '../limits.js';
import type { Damages } from './damages.js';
import { detached, localName } from './element.js';
import { pastLimit, secondDocument } from './fault.js';
import { HeldOutput, type Mark } from './held-output.js';
import { isHtmlName, isProseName } from './html-names.js';
import { MisplacedRecord } from './misplaced-record.js';
import { DROP_RECORD } from './parser.js';
import type { Repairs } from './tallies.js';
import { isSilent, silenced, type BrokenTag, type Tag, type Token } from './tokens.js';
import type { Surroundings } from './unclosed-sections.js';

/** Inside this many open elements, HTML is taken to have no end tags, as a long run of `<br>`. */
const HTML_DEPTH = 200;
/** No built-in dialect has a fixed place for its records that is deeper. */
const RECORD_DEPTH = 3;
const MAX_RECORD_NAMES = 100;
/** How many tags at the start are tried as a misplaced first record. */
const FIRST_TAGS = 10_000;

export interface BalancerOptions {
  limits: Limits;
  repairs: Repairs;
  damages: Damages;
  /** The search for a declaration behind junk also ends at an element that this accepts. */
  isKnownRoot: (name: string) => boolean;
  /** `path` holds local names. It is asked only once the root's start tag has been emitted. */
  isRecord: (path: readonly string[]) => boolean;
}

interface Open {
  name: string;
  line: number;
  mark: Mark;
  /** The innermost record that this is, or is in. */
  record: Open | undefined;
  /** Whether it holds text, so that a tag inside is the author's and not the format's. */
  isText: boolean;
  holdsRecords: boolean;
  isDamaged: boolean;
  /** The line of the first end tag in it that matched nothing. */
  strayOn: number | undefined;
}

/**
 * Makes tags nest, so that sax never meets damage. Markup in a text is repaired. Any other damage
 * is counted, and marks the record around it to be dropped.
 */
export class Balancer implements Surroundings {
  root: string | undefined;
  private readonly output: HeldOutput;
  private readonly open: Open[] = [];
  private readonly path: string[] = [];
  /** How many elements were around the last record of each name. */
  private readonly recordDepths = new Map<string, number>();
  private tags = 0;
  private misplaced: MisplacedRecord | undefined;
  /** Set while the tokens behind a misplaced record are read. */
  private verdict: 'belongs' | 'unclosed' | undefined;
  private hasJunkBeforeRoot = false;
  private followsText = false;

  constructor(
    private readonly options: BalancerOptions,
    emit: (xml: string) => void,
  ) {
    this.output = new HeldOutput(emit);
  }

  get record(): string | undefined {
    return this.misplaced?.tag.name ?? this.open.at(-1)?.record?.name;
  }

  get parent(): string | undefined {
    return this.misplaced?.inner.at(-1) ?? this.open.at(-1)?.name;
  }

  get isAfterRoot(): boolean {
    return this.root !== undefined && this.open.length === 0;
  }

  /** Whether a tag after the root shows that the manifest goes on, or that another starts. */
  isOfManifest(name: string): boolean {
    if (name === this.root) return true;
    const isKnown = this.recordDepths.has(name) || this.options.isKnownRoot(localName(name));
    return isKnown && !isHtmlName(name);
  }

  add(token: Token): void {
    if (this.misplaced) {
      const verdict = this.misplaced.add(token);
      if (verdict) this.resume(verdict);
    } else if (this.root === undefined) this.beforeRoot(token);
    else if (typeof token === 'string') this.text(token);
    else this.markup(token);
  }

  /** Emits what can no longer change. */
  flush(): void {
    this.output.send(this.open.find(({ mark }) => this.output.canChange(mark))?.mark);
  }

  end(): void {
    try {
      this.resume('too-far');
    } finally {
      this.output.send();
    }
  }

  private markup(token: Exclude<Token, string>): void {
    const isText = this.open.at(-1)?.isText ?? false;
    const { followsText } = this;
    this.followsText = false;
    switch (token.kind) {
      case 'start':
      case 'empty': {
        this.startTag(token);
        return;
      }
      case 'end': {
        this.endTag(token);
        return;
      }
      case 'broken': {
        this.brokenTag(token, isText || (followsText && token.resembles === 'none'));
        return;
      }
      default:
        if (isText && token.kind !== 'flaw') this.options.repairs.add('unescaped_html', token.line);
        else if (token.kind === 'declaration') throw secondDocument(token.line);
        else this.damage(token.detail, token.line);
    }
  }

  private beforeRoot(token: Token): void {
    if (typeof token === 'string') {
      this.output.add(silenced(token));
      return;
    }
    if (token.kind === 'declaration') return;
    const name = 'name' in token ? token.name : '';
    const isJunk = name === 'br' || (this.hasJunkBeforeRoot && isHtmlName(name));
    if ((token.kind === 'start' || token.kind === 'empty') && !isJunk) {
      this.root = detached(name);
      this.push(token, false);
      this.output.settle();
      this.output.send();
      return;
    }
    if (token.kind === 'broken' && this.options.isKnownRoot(localName(name))) {
      this.options.damages.add(token.detail, token.line);
      this.beforeRoot({ ...token, kind: 'start', xml: salvagedRoot(token) });
      return;
    }
    if ('xml' in token) this.output.add(silenced(token.xml));
    if (this.hasJunkBeforeRoot) return;
    this.hasJunkBeforeRoot = true;
    const junk = 'Text or HTML, such as a PHP warning, comes before the root. Remove those lines.';
    this.options.damages.add(token.kind === 'oddity' ? token.detail : junk, token.line);
  }

  private text(xml: string): void {
    const top = this.open.at(-1);
    this.output.add(xml);
    if (!top || top.isText || isSilent(xml)) return;
    this.followsText = true;
    if (top.record === top || top.holdsRecords) return;
    // HTML that is never closed may have fields after it.
    top.isText = this.open.length > 1 && !isHtmlName(top.name);
  }

  private startTag(tag: Tag): void {
    let isRecord = this.isRecordAt(this.path.length, tag.name);
    const record = this.open.at(-1)?.record;
    const followsDamage = record?.isDamaged === true && record.name === tag.name;
    const depth = followsDamage
      ? this.open.lastIndexOf(record)
      : this.recordDepth(tag.name, isRecord);
    if (depth !== undefined && (followsDamage || this.verdict === 'unclosed')) {
      this.closeDownTo(depth, tag);
      isRecord = true;
    } else if (depth !== undefined && this.verdict === undefined) {
      const names = this.open.map(({ name }) => name);
      const maxDepth = this.options.limits.depth;
      this.misplaced = new MisplacedRecord(
        tag,
        names.slice(0, depth),
        names.slice(depth),
        maxDepth,
      );
      this.add(tag);
      return;
    }
    const isDeep = this.open.length >= HTML_DEPTH && !isHtmlName(this.open[1]?.name ?? '');
    if (isDeep && tag.kind === 'start' && !isRecord && isHtmlName(tag.name)) {
      this.options.repairs.add('unescaped_html', tag.line);
      this.output.add(selfClosed(tag.xml));
    } else this.push(tag, isRecord);
  }

  private push({ kind, name: written, xml, line }: Tag, isRecord: boolean): void {
    const { open, output, options } = this;
    if (open.length >= options.limits.depth) throw pastLimit('depth', options.limits, line);
    const name = detached(written);
    const parent = open.at(-1);
    if (isRecord && parent) this.noteRecord(name, parent);
    if (kind === 'start') {
      const local = localName(name);
      const element: Open = {
        name,
        line,
        mark: output.mark(),
        record: parent?.record,
        isText: !isRecord && parent !== undefined && (parent.isText || isProseName(local)),
        holdsRecords: false,
        isDamaged: false,
        strayOn: undefined,
      };
      if (isRecord) element.record = element;
      open.push(element);
      this.path.push(local);
    }
    output.add(xml);
    if (isRecord) output.settle();
  }

  private noteRecord(name: string, parent: Open): void {
    parent.holdsRecords = true;
    parent.isText = false;
    if (this.recordDepths.size < MAX_RECORD_NAMES) this.recordDepths.set(name, this.open.length);
  }

  private endTag(tag: Tag): void {
    const top = this.open.at(-1);
    if (!top) return;
    if (top.name !== tag.name) {
      const at = this.open.findLastIndex(({ name }) => name === tag.name);
      const isHtml = isHtmlName(tag.name);
      // HTML in a record closes nothing outside it.
      if (at === -1 || (isHtml && top.record && !this.open[at]?.record)) {
        this.strayEndTag(tag, top, isHtml);
        return;
      }
      this.closeDownTo(at + 1, tag);
    }
    this.pop(tag.xml);
  }

  private strayEndTag({ name, xml, line }: Tag, top: Open, isHtml: boolean): void {
    this.output.add(silenced(xml));
    const endsRecord = !top.record && this.recordDepths.has(name);
    if (!endsRecord && (isHtml || top.isText)) {
      if (!isHtml) top.strayOn ??= line;
      this.options.repairs.add('unescaped_html', line);
    } else this.damage(`</${name.slice(0, 100)}> has no start tag. Add one, or remove it.`, line);
  }

  private brokenTag({ name, line, resembles, detail }: BrokenTag, isText: boolean): void {
    const isRecord =
      this.isRecordAt(this.path.length, name) ||
      (!isText && this.recordDepth(name, false) !== undefined);
    if (!isRecord && (isText || isHtmlName(name))) {
      this.options.repairs.add(isHtmlName(name) ? 'unescaped_html' : 'stray_less_than', line);
      this.text(`&lt;${name}`);
      return;
    }
    const { limits } = this.options;
    if (name.length > limits.nameChars) throw pastLimit('nameChars', limits, line);
    if (!isRecord) this.damage(detail, line);
    if (!isRecord && resembles !== 'start') return;
    // It is opened all the same, so that its end tag is no further damage.
    const { verdict } = this;
    this.verdict = isRecord ? 'unclosed' : 'belongs';
    this.startTag({ kind: 'start', name, xml: `<${name}>`, line });
    this.verdict = verdict;
    if (isRecord) this.damage(detail, line);
    if (isRecord && resembles === 'empty') this.pop(`</${name}>`);
  }

  /** Closes the elements that lack an end tag, as `cause` shows, until `depth` are left. */
  private closeDownTo(depth: number, cause: Tag): void {
    const { open, output } = this;
    const isInText = cause.kind === 'end' && (open[depth - 1]?.isText ?? false);
    const endsRecord = open.slice(depth).some((element) => element.record === element);
    for (let top = open.at(-1); top && open.length > depth; top = open.at(-1)) {
      const { name, line, mark, record } = top;
      const isHtml = isHtmlName(name);
      const canChange = output.canChange(mark);
      // An element that stays around fields hides them from the record.
      const isRepaired = record !== top && (isInText || (isHtml && (canChange || !record)));
      if (isRepaired) this.options.repairs.add(isHtml ? 'unescaped_html' : 'stray_less_than', line);
      else if (endsRecord || cause.kind !== 'end') {
        this.damage(`<${name}> from line ${line} has no end tag. Add one.`, top.strayOn ?? line);
      } else {
        const mismatch = `</${cause.name}> does not match <${name}> from line ${line}.`;
        this.damage(`${mismatch} Correct or add the end tag.`, top.strayOn ?? cause.line);
      }
      if (isRepaired && canChange) output.change(mark, isHtml ? selfClosed : asText);
      this.pop(isRepaired && canChange ? '' : `</${name}>`);
    }
  }

  private pop(endTag: string): void {
    const element = this.open.pop();
    this.path.pop();
    this.output.add(element?.isDamaged ? DROP_RECORD + endTag : endTag);
  }

  /** Damage is counted once for each record. */
  private damage(detail: string, line: number): void {
    const record = this.open.at(-1)?.record;
    if (!record?.isDamaged) this.options.damages.add(detail, line);
    if (record) record.isDamaged = true;
  }

  private isRecordAt(depth: number, name: string): boolean {
    const path = depth === this.path.length ? this.path : this.path.slice(0, depth);
    path.push(localName(name));
    const isRecord = this.options.isRecord(path);
    path.pop();
    return isRecord;
  }

  /** For a tag that is no record where it stands, the depth at which it would be one. */
  private recordDepth(name: string, isRecord: boolean): number | undefined {
    if (isRecord) return undefined;
    const fits = (depth: number): boolean =>
      depth < this.path.length && this.isRecordAt(depth, name);
    const known = this.recordDepths.get(name);
    if (known !== undefined) return fits(known) ? known : undefined;
    if (this.open.at(-1)?.record || ++this.tags > FIRST_TAGS) return undefined;
    for (let depth = RECORD_DEPTH; depth > 0; depth--) if (fits(depth)) return depth;
    return undefined;
  }

  private resume(verdict: 'belongs' | 'unclosed' | 'too-far'): void {
    const { misplaced } = this;
    if (!misplaced) return;
    this.misplaced = undefined;
    // An element around all the files is a look-alike format's, which needs a mapping.
    const wrapper =
      this.recordDepths.size === 0 && misplaced.depth === 1 ? this.open[1] : undefined;
    const isWrapped = wrapper !== undefined && !wrapper.isText && !isHtmlName(wrapper.name);
    const guess = isWrapped ? 'belongs' : 'unclosed';
    this.verdict = verdict === 'too-far' ? guess : verdict;
    for (const token of misplaced.tokens) this.add(token);
    this.verdict = undefined;
  }
}

/** Keeps the namespaces, which tell the dialect. */
function salvagedRoot({ name, rest }: BrokenTag): string {
  const declarations = new Map<string | undefined, string>();
  for (const [whole, attribute] of rest.matchAll(
    /(xmlns(?::[\w.-]{1,99})?)=(?:"[^"&\n]*"|'[^'&\n]*')/g,
  )) {
    declarations.set(attribute, ` ${whole}`);
  }
  return `<${name}${[...declarations.values()].join('')}>`;
}

const selfClosed = (tag: string): string => `${tag.slice(0, -1)}/>`;

/** As in "List<String>". */
const asText = (tag: string): string => `&lt;${tag.slice(1)}`;
