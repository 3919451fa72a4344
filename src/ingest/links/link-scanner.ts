import { findLinks } from './find-links.js';

export const WINDOW_CHARS = 128 * 1024;
/** Where a long text is cut, best first. The first four are never part of a link. */
const BOUNDARIES = ['<', '{', '\n', '[', ',"', ' ', ',', '"'];

/** Finds the links in a text of any length. How the text arrives does not change where it is cut. */
export class LinkScanner {
  private text = '';

  constructor(private readonly onLink: (link: string) => void) {}

  write(piece: string): void {
    this.text += piece;
    while (this.text.length > WINDOW_CHARS) this.scan(this.boundary());
  }

  end(): void {
    this.scan(this.text.length);
  }

  private boundary(): number {
    const half = WINDOW_CHARS / 2;
    const secondHalf = this.text.slice(half, WINDOW_CHARS);
    for (const boundary of BOUNDARIES) {
      const at = secondHalf.lastIndexOf(boundary);
      if (at !== -1) return half + at;
    }
    return WINDOW_CHARS;
  }

  private scan(end: number): void {
    const links = findLinks(this.text.slice(0, end));
    this.text = this.text.slice(end);
    for (const link of links) this.onLink(link);
  }
}
