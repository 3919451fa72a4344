import iconv from 'iconv-lite';
import { binaryFormatFault, textFormatFault } from './other-formats.js';

/** How far into a manifest its XML declaration is looked for. */
export const PROLOG_BYTES = 64 * 1024;
/** Enough to see the whole of a declaration that starts just inside that distance. */
export const HEAD_BYTES = PROLOG_BYTES + 1024;

export interface Prolog {
  /** The encoding that a byte order mark or zero bytes prove. */
  evidentEncoding: string | undefined;
  declaredEncoding: string | undefined;
  bomBytes: number;
  /** Where the declaration starts, or `undefined` if there is none. */
  declarationAt: number | undefined;
  /** The text before the declaration. Only its line breaks matter. */
  junk: string;
}

const byteOrderMarks: [hex: string, encoding: string][] = [
  ['efbbbf', 'utf-8'],
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
];

/** Inspects the first bytes of a manifest. Throws if they are plainly of another format. */
export function readProlog(head: Buffer, isKnownRoot: (name: string) => boolean): Prolog {
  const binary = binaryFormatFault(head);
  if (binary) throw binary;

  const start = head.toString('hex', 0, 4);
  const [bom = '', marked] = byteOrderMarks.find(([hex]) => start.startsWith(hex)) ?? [];
  const bomBytes = bom.length / 2;
  const evidentEncoding = marked ?? unmarkedUtf16(head);

  // Every other encoding spells markup in ASCII, so one character for each byte will do.
  const viewAs = evidentEncoding && evidentEncoding !== 'utf-8' ? evidentEncoding : 'latin1';
  const view = iconv.decode(head.subarray(bomBytes), viewAs, { stripBOM: false });
  const documentStart = findDocumentStart(view, isKnownRoot);
  if (documentStart?.kind === 'declaration') {
    const junk = view.slice(0, documentStart.index);
    const declarationAt = bomBytes + iconv.encode(junk, viewAs).length;
    if (declarationAt < PROLOG_BYTES) {
      const declaration = view.slice(documentStart.index, documentStart.index + 256);
      const declaredEncoding = /^[^>]*\sencoding\s*=\s*["']?\s*([\w.:-]+)/i.exec(declaration)?.[1];
      return { evidentEncoding, declaredEncoding, bomBytes, declarationAt, junk };
    }
  }

  const other = textFormatFault(view, documentStart?.kind === 'root');
  if (other) throw other;
  const nothingDeclared = { declaredEncoding: undefined, declarationAt: undefined, junk: '' };
  return { evidentEncoding, bomBytes, ...nothingDeclared };
}

/** A ">" must be paired too, or one stray zero byte in UTF-8 would be taken for UTF-16. */
function unmarkedUtf16(head: Buffer): string | undefined {
  const at = head.indexOf('<');
  if (at % 2 === 0 && head[at + 1] === 0 && head.includes('>\0')) return 'utf-16le';
  if (at % 2 === 1 && head[at - 1] === 0 && head.includes('\0>')) return 'utf-16be';
  return undefined;
}

/** The declaration or a known root, whichever is first outside comments and CDATA. */
function findDocumentStart(
  view: string,
  isKnownRoot: (name: string) => boolean,
): { kind: 'declaration' | 'root'; index: number } | undefined {
  // A backslash before the quote marks a document held in a JSON string.
  const markup = /<(?:(!--|!\[CDATA\[)|(\?xml\s(?![^<>"]*\\"))|(?:[\w.-]+:)?([\w.-]+)[\s/>])/gi;
  const lastCloser = { '-->': view.lastIndexOf('-->'), ']]>': view.lastIndexOf(']]>') };
  for (let match = markup.exec(view); match; match = markup.exec(view)) {
    const [, opener, declaration, name] = match;
    if (declaration) return { kind: 'declaration', index: match.index };
    if (name && isKnownRoot(name)) return { kind: 'root', index: match.index };
    if (!opener) continue;
    const closer = opener === '!--' ? '-->' : ']]>';
    if (lastCloser[closer] >= markup.lastIndex) {
      markup.lastIndex = view.indexOf(closer, markup.lastIndex);
    }
  }
  return undefined;
}
