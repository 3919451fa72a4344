import { isUtf8 } from 'node:buffer';

/** RFC 1428's name for text in an encoding that nobody stated. A browser then detects one. */
export const UNKNOWN_CHARSET = 'unknown-8bit';

/** The charset that a media type names, in lower case. UTF-8 and ASCII count as none. */
export function charsetIn(type: string | null | undefined): string | null {
  const charset = /;\s{0,8}charset="?([\w.:-]{1,40})"?\s*(?:;|$)/i.exec(type ?? '')?.[1];
  return charset && !/^(utf-?8|(us-)?ascii)$/i.test(charset) ? charset.toLowerCase() : null;
}

export interface CharsetEvidence {
  stated: string | null;
  head: Buffer;
  /** All the bytes, when there are more than the head. */
  whole?: () => AsyncIterable<Buffer>;
}

/** The charset of a text, or `null` for UTF-8. As in browsers, a byte order mark comes first. */
export async function charsetOf({ stated, head, whole }: CharsetEvidence): Promise<string | null> {
  const start = head.toString('latin1', 0, 4);
  if (start === '\xff\xfe\0\0') return 'utf-32le';
  if (start === '\0\0\xfe\xff') return 'utf-32be';
  if (start.startsWith('\xff\xfe')) return stated?.startsWith('utf-16') ? stated : 'utf-16le';
  if (start.startsWith('\xfe\xff')) return stated?.startsWith('utf-16') ? stated : 'utf-16be';
  if (stated && !start.startsWith('\xef\xbb\xbf')) return stated;
  const isValid = whole ? await isAllUtf8(whole()) : isUtf8(head);
  return isValid ? null : UNKNOWN_CHARSET;
}

async function isAllUtf8(chunks: AsyncIterable<Buffer>): Promise<boolean> {
  let held: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = Buffer.concat([held, chunk]);
    const end = lastCharacterAt(bytes);
    if (!isUtf8(bytes.subarray(0, end))) return false;
    held = bytes.subarray(end);
  }
  return isUtf8(held);
}

/** Where the last character begins, which may go on in the next chunk. */
export function lastCharacterAt(bytes: Buffer): number {
  let at = Math.max(bytes.length - 1, 0);
  while (at > 0 && bytes.length - at < 4 && (bytes[at] ?? 0) >> 6 === 0b10) at--;
  return at;
}
