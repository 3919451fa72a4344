import { LOOKAHEAD_CHARS } from './tokens.js';

export interface Mark {
  piece: number;
  chars: number;
}

/** XML on its way to sax. A recent start tag is held back, since it may turn out to have no end. */
export class HeldOutput {
  private readonly pieces: string[] = [];
  private sent = 0;
  private chars = 0;
  private settled = 0;

  constructor(private readonly emit: (xml: string) => void) {}

  /** The place of the next piece. */
  mark(): Mark {
    return { piece: this.sent + this.pieces.length, chars: this.chars };
  }

  add(xml: string): void {
    this.pieces.push(xml);
    this.chars += xml.length;
  }

  /** Nothing that came so far will be changed. */
  settle(): void {
    this.settled = this.sent + this.pieces.length;
  }

  canChange({ piece, chars }: Mark): boolean {
    return piece >= this.settled && this.chars - chars <= LOOKAHEAD_CHARS;
  }

  change({ piece }: Mark, rewrite: (xml: string) => string): void {
    const at = piece - this.sent;
    this.pieces[at] = rewrite(this.pieces[at] ?? '');
  }

  /** Sends all that comes before a mark, or everything. */
  send(before?: Mark): void {
    const ready = this.pieces.splice(0, before ? before.piece - this.sent : Infinity);
    this.sent += ready.length;
    // A join gives a flat string, which sax reads faster than one built with `+`.
    this.emit(ready.join(''));
  }
}
