import { LOOKAHEAD_CHARS, type Tag, type Token } from './tokens.js';

/**
 * A record's start tag has come inside another element. Either it belongs there and is no record,
 * or that element lacks its end tag. This holds what follows until it is plain which.
 */
export class MisplacedRecord {
  readonly tokens: Token[] = [];
  private chars = 0;

  constructor(
    readonly tag: Tag,
    /** The open elements that the record would be under. */
    private readonly outer: string[],
    /** The open elements that are in its way. */
    readonly inner: string[],
    private readonly maxDepth: number,
  ) {}

  get depth(): number {
    return this.outer.length;
  }

  add(token: Token): 'belongs' | 'unclosed' | 'too-far' | undefined {
    const { inner } = this;
    this.tokens.push(token);
    this.chars += typeof token === 'string' ? token.length : 'xml' in token ? token.xml.length : 1;
    if (this.chars > LOOKAHEAD_CHARS || inner.length > this.maxDepth) return 'too-far';
    if (typeof token === 'string') return undefined;
    if (token.kind === 'start') inner.push(token.name);
    if (token.kind === 'broken' && token.resembles === 'start') inner.push(token.name);
    if (token.kind !== 'end') return undefined;
    const at = inner.lastIndexOf(token.name);
    if (at === -1) return this.outer.includes(token.name) ? 'unclosed' : undefined;
    inner.length = at;
    return at === 0 ? 'belongs' : undefined;
  }
}
