import sax from 'sax';
import { NODE_CHARS, type FaultLimits, type Limits } from '../limits.js';
import { detached, Element, localName, trimmed } from './element.js';
import { damage, pastLimit, type ManifestFault } from './fault.js';

export interface ElementHandler {
  open(element: Element): void;
  /** Text and CDATA, in pieces of any size. */
  text(text: string): void;
  close(): void;
  /** The record that closes next is damaged. */
  drop?(): void;
}

/** Written before the end tag of a damaged record. No other instruction reaches sax. */
export const DROP_RECORD = '<?drop?>';

/** Members of sax 1.8 that its typings leave out. */
interface Sax extends sax.SAXParser {
  attribValue: string;
}

interface OpenTag {
  name: string;
  line: number;
  namespaces: Namespaces | undefined;
}

interface Namespaces {
  declared: ReadonlyMap<string, string>;
  outer: Namespaces | undefined;
}

/** Well under the 64 KiB at which sax gives up on a buffer. */
const SLICE_CHARS = 32 * 1024;
/** Declarations are held while their element is open. Real ones are far fewer and shorter. */
const KEPT_DECLARATIONS = 100;
const KEPT_URI_CHARS = 200;

/** Runs sax over repaired, well-formed XML in bounded memory. */
export class Parser {
  private readonly sax = sax.parser(true, { position: true }) as Sax;
  private readonly open: OpenTag[] = [];
  private rootSeen = false;

  // The start tag being read.
  private tag: sax.Tag | undefined;
  private tagLine = 1;
  private tagChars = 0;
  private attributes: Map<string, string> | undefined;
  private qualified = false;
  private valueSoFar = '';

  constructor(
    private readonly handler: ElementHandler,
    private readonly limits: Limits,
  ) {
    this.sax.onopentagstart = (tag) => this.startTag(tag as sax.Tag);
    this.sax.onattribute = ({ name, value }) => this.attribute(name, value);
    this.sax.onopentag = ({ name }) => this.openElement(name);
    this.sax.ontext = this.sax.oncdata = (text) => {
      if (this.open.length > 0) handler.text(text);
    };
    this.sax.onclosetag = () => {
      this.open.pop();
      handler.close();
    };
    this.sax.onprocessinginstruction = () => handler.drop?.();
    this.sax.onerror = (error) => {
      throw this.explain(error.message.split('\n', 1)[0] ?? '');
    };
  }

  get hasRoot(): boolean {
    return this.rootSeen;
  }

  /** The innermost element that has not been closed. */
  get unclosed(): { name: string; line: number } | undefined {
    return this.open.at(-1);
  }

  write(xml: string): void {
    for (let at = 0; at < xml.length; at += SLICE_CHARS) {
      this.sax.write(xml.slice(at, at + SLICE_CHARS)).flush();
      // sax has no way to flush a long attribute, which it builds one character at a time.
      this.valueSoFar += detached(this.sax.attribValue);
      this.sax.attribValue = '';
      if (this.valueSoFar.length > this.limits.valueChars) throw this.past('valueChars');
    }
  }

  private get line(): number {
    return this.sax.line + 1;
  }

  private startTag(tag: sax.Tag): void {
    // sax has already read the character after the name, which may be a line break.
    this.tagLine = this.line - (this.sax.column === 0 ? 1 : 0);
    if (tag.name.length > this.limits.nameChars) throw this.past('nameChars');
    this.tag = tag;
    this.tagChars = 0;
    this.attributes = undefined;
    this.qualified = false;
  }

  private attribute(name: string, rest: string): void {
    const value = this.valueSoFar + rest;
    this.valueSoFar = '';
    this.tagChars += NODE_CHARS + name.length + value.length;
    if (name.length > this.limits.nameChars) throw this.past('nameChars');
    if (value.length > this.limits.valueChars) throw this.past('valueChars');
    if (this.tagChars > this.limits.entryChars) throw this.past('entryChars');

    // sax would keep every attribute until the end tag.
    if (this.tag) this.tag.attributes = {};
    this.attributes ??= new Map();
    this.attributes.set(name, detached(value));
    this.qualified ||= name === 'xmlns' || name.includes(':');
  }

  private openElement(name: string): void {
    const declared = this.qualified && this.attributes ? localise(this.attributes) : undefined;
    const outer = this.open.at(-1)?.namespaces;
    const namespaces = declared ? { declared, outer } : outer;
    const colon = name.indexOf(':');
    const namespace = resolvePrefix(colon === -1 ? '' : name.slice(0, colon), namespaces);
    this.rootSeen = true;
    this.open.push({ name, line: this.tagLine, namespaces });
    this.handler.open(
      new Element(
        colon === -1 ? name : localName(name),
        namespace,
        this.tagLine,
        this.attributes,
        declared,
      ),
    );
  }

  private past(limit: keyof FaultLimits): ManifestFault {
    return pastLimit(limit, this.limits, this.tagLine);
  }

  private explain(message: string): ManifestFault {
    const { line } = this;
    if (message.startsWith('Max buffer')) return pastLimit('nameChars', this.limits, line);
    const cause = message.slice(0, 150).replace(/\.$/, '');
    return damage(`The XML is not well formed: ${cause}. Correct that line.`, line);
  }
}

/** Renames attributes to their local names, and takes the namespace declarations out. */
function localise(attributes: Map<string, string>): Map<string, string> | undefined {
  let declared: Map<string, string> | undefined;
  for (const [name, value] of [...attributes]) {
    if (name === 'xmlns' || name.startsWith('xmlns:')) {
      attributes.delete(name);
      declared ??= new Map();
      if (declared.size === KEPT_DECLARATIONS) continue;
      declared.set(name.slice('xmlns:'.length), detached(value.slice(0, KEPT_URI_CHARS)));
    } else if (name.includes(':')) {
      attributes.delete(name);
      const local = localName(name);
      if (trimmed(attributes.get(local)) === undefined) attributes.set(local, value);
    }
  }
  return declared;
}

function resolvePrefix(prefix: string, namespaces: Namespaces | undefined): string {
  for (let scope = namespaces; scope; scope = scope.outer) {
    const uri = scope.declared.get(prefix);
    if (uri !== undefined) return uri;
  }
  return prefix;
}
