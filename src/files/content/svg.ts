import type { PictureSize } from './picture-reading.js';

const PIXELS_PER_UNIT = new Map([
  ['', 1],
  ['px', 1],
  ['in', 96],
  ['cm', 96 / 2.54],
  ['mm', 96 / 25.4],
  ['pt', 96 / 72],
  ['pc', 16],
  ['em', 16],
]);

/** In any of the encodings read here. Decoding every binary file to find out would slow ingest. */
const OPENS_WITH_TAG = /^(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*</;

function decode(head: Buffer): string {
  if (head[0] === 0xff && head[1] === 0xfe) return head.toString('utf16le');
  if (head[0] !== 0xfe || head[1] !== 0xff) return head.toString('utf8');
  const wholeUnits = Buffer.from(head.subarray(0, head.length - (head.length % 2)));
  return wholeUnits.swap16().toString('utf16le');
}

/** What closes the comment, instruction or document type at `at`; `null` for anything else. */
function prologCloser(text: string, at: number): RegExp | null {
  if (text.startsWith('<?', at)) return /\?>/g;
  if (text.startsWith('<!--', at)) return /-->/g;
  if (!text.startsWith('<!DOCTYPE', at)) return null;
  const hasSubset = text.slice(at, text.indexOf('>', at)).includes('[');
  return hasSubset ? /\]\s*>/g : />/g;
}

/** The attributes of the root element as written, or `null` when the root is not `svg`. */
export function svgRootTag(head: Buffer): string | null {
  if (!OPENS_WITH_TAG.test(head.toString('latin1', 0, 1024))) return null;
  const text = decode(head);
  const nonSpace = /\S/g;
  for (;;) {
    const at = nonSpace.exec(text)?.index;
    if (at === undefined) return null;
    const closer = prologCloser(text, at);
    if (!closer) {
      const root = /^<(?:[\w.-]+:)?svg(?=[\s/>])((?:[^>"']|"[^"]*"|'[^']*')*)/;
      return root.exec(text.slice(at))?.[1] ?? null;
    }
    closer.lastIndex = at;
    if (!closer.test(text)) return null;
    nonSpace.lastIndex = closer.lastIndex;
  }
}

function attributesOf(tag: string): Map<string, string> {
  const pairs = tag.matchAll(/\s*([^\s=]+)\s*=\s*(?:"([^"]*)"|'([^']*)')/gy);
  return new Map([...pairs].map(([, name = '', double, single]) => [name, double ?? single ?? '']));
}

/** `NaN` for a percentage or anything else that is no fixed length. */
function pixels(length = ''): number {
  const [, number, unit = ''] = /^([\d.e+-]{1,32}?)([a-z]{2})?$/.exec(length.trim()) ?? [];
  return Number(number) * (PIXELS_PER_UNIT.get(unit) ?? NaN);
}

/** The declared size, completed from the `viewBox` where a side is missing or relative. */
export function svgSize(head: Buffer): PictureSize {
  const attributes = attributesOf(svgRootTag(head) ?? '');
  const box = (attributes.get('viewBox') ?? '').trim().split(/[\s,]+/);
  const [boxWidth, boxHeight] = [Number(box[2]), Number(box[3])];
  const width = pixels(attributes.get('width'));
  const height = pixels(attributes.get('height'));
  return {
    width: Math.round(width || (height * boxWidth) / boxHeight || boxWidth),
    height: Math.round(height || (width * boxHeight) / boxWidth || boxHeight),
  };
}
