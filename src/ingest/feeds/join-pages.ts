import type { FileLink } from './file-slots.js';
import { readMarkup } from './markup-reader.js';
import { LATER_PAGES, PageCopier, type Joining, type Piece } from './page-copier.js';
import { findWithheldItems } from './withheld-items.js';

export interface Page {
  number: number;
  /** `null` for one that came as a body. */
  url: string | null;
  open(): AsyncIterable<Buffer>;
}

/** Sets `file` on each link that is to point at Stowage. */
export type LookUp = (links: FileLink[], page: Page) => Promise<void>;

/** One feed in UTF-8: the first page, with the items of the others at the end of its channel. */
export async function* joinPages(
  [first, ...later]: Page[],
  joining: Joining,
  lookUp: LookUp,
): AsyncGenerator<Buffer> {
  async function* copy(page: Page): AsyncGenerator<Buffer> {
    const copier = new PageCopier(joining, page, await findWithheldItems(page.open()));
    const blocks = readMarkup(page.open(), copier);
    try {
      while (!(await blocks.next()).done) yield* write(copier.take(), page);
    } finally {
      await blocks.return(undefined);
    }
  }

  async function* write(pieces: Piece[], page: Page): AsyncGenerator<Buffer> {
    const links = pieces.flatMap((piece) => (typeof piece === 'object' ? piece.links : []));
    if (links.length > 0) await lookUp(links, page);
    let xml = '';
    for (const piece of pieces) {
      if (piece !== LATER_PAGES) {
        xml += typeof piece === 'string' ? piece : piece.xml();
        continue;
      }
      if (xml !== '') yield Buffer.from(xml);
      xml = '';
      for (const other of later) yield* copy(other);
    }
    if (xml !== '') yield Buffer.from(xml);
  }

  yield Buffer.from('<?xml version="1.0" encoding="UTF-8"?>\n');
  if (first) yield* copy(first);
  yield Buffer.from('\n');
}
