import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';

/** Called with the position, in the text about to be returned, of each byte that was repaired. */
export type OnRepaired = (index: number) => void;

export interface Charset {
  decode(bytes: Buffer, last: boolean, onRepaired: OnRepaired): string;
}

type Decode = (bytes: Buffer, last: boolean) => string;

const MAX_HELD_BYTES = 64 * 1024;

/** The name we know an encoding by, or `undefined` if we cannot decode it. */
export function canonicalEncoding(label: string): string | undefined {
  const bare = label.toLowerCase().replace(/[^a-z0-9]/g, '');
  if (/^(utf(16|32)|ucs[24]|iso10646|unicode$)/.test(bare)) return 'utf-16';
  if (bare === 'utf8') return 'utf-8';
  if (/^(iso88591|latin1|(us)?ascii|ansi|(cp|win|windows)1252)$/.test(bare)) return 'windows-1252';
  if (bare === 'base64' || bare === 'hex') return undefined;
  const webName = webEncoding(label);
  if (webName === 'windows-1252' || webName === 'utf-8' || webName === 'iso-2022-jp')
    return webName;
  return [label, webName].find((name) => name !== undefined && iconv.encodingExists(name));
}

function webEncoding(label: string): string | undefined {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

export function charsetFor(encoding: string): Charset {
  if (encoding === 'utf-8') return new RepairingUtf8();
  if (encoding === 'windows-1252') return { decode: decodeWindows1252 };
  if (encoding === 'iso-2022-jp') {
    const decoder = new TextDecoder(encoding);
    return reportingLosses((bytes, last) => decoder.decode(bytes, { stream: !last }));
  }
  const decoder = iconv.getDecoder(encoding, { stripBOM: false });
  const decode: Decode = (bytes, last) =>
    decoder.write(bytes) + (last ? (decoder.end() ?? '') : '');
  // In Unicode, a replacement character is one that the author wrote.
  return encoding.startsWith('utf-') ? { decode } : reportingLosses(betweenCharacters(decode));
}

/**
 * iconv-lite 0.7 drops the last character of a write that begins inside an invalid sequence. So
 * writes end after a space or punctuation, which no legacy encoding uses as a trailing byte.
 */
function betweenCharacters(decode: Decode): Decode {
  let held: Buffer = Buffer.alloc(0);
  return (chunk, last) => {
    const bytes = Buffer.concat([held, chunk]);
    const boundary = bytes.findLastIndex((byte) => byte < 0x30 || (byte > 0x39 && byte < 0x40)) + 1;
    const end = last || bytes.length - boundary > MAX_HELD_BYTES ? bytes.length : boundary;
    held = bytes.subarray(end);
    return decode(bytes.subarray(0, end), last);
  };
}

function reportingLosses(decode: Decode): Charset {
  return {
    decode(bytes, last, onRepaired) {
      const text = decode(bytes, last);
      for (const { index } of text.matchAll(/\uFFFD/g)) onRepaired(index);
      return text;
    },
  };
}

/** As in browsers, the five unassigned bytes keep their own number. */
const WINDOWS_1252 = Array.from({ length: 256 }, (_, byte) =>
  iconv.decode(Buffer.of(byte), 'windows-1252').replace('\uFFFD', String.fromCharCode(byte)),
).join('');

function decodeWindows1252(bytes: Buffer): string {
  return bytes
    .toString('latin1')
    .replace(/[\x80-\x9f]/g, (c) => WINDOWS_1252.charAt(c.charCodeAt(0)));
}

/** UTF-8 in which each byte that belongs to no valid sequence is read as windows-1252. */
class RepairingUtf8 implements Charset {
  private held: Buffer = Buffer.alloc(0);

  decode(chunk: Buffer, last: boolean, onRepaired: OnRepaired): string {
    const all = this.held.length > 0 ? Buffer.concat([this.held, chunk]) : chunk;
    const bytes = last ? all : withoutUnfinishedSequence(all);
    this.held = Buffer.from(all.subarray(bytes.length));
    if (isUtf8(bytes)) return bytes.toString();

    let text = '';
    let validFrom = 0;
    for (let at = 0; at < bytes.length;) {
      const length = validLength(bytes, at);
      if (length === 0) {
        text += bytes.toString('utf8', validFrom, at);
        onRepaired(text.length);
        text += WINDOWS_1252.charAt(bytes[at] ?? 0);
        validFrom = at + 1;
      }
      at += length || 1;
    }
    return text + bytes.toString('utf8', validFrom);
  }
}

function announcedLength(lead: number): number {
  if (lead < 0xc2 || lead > 0xf4) return 1;
  return lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
}

export function withoutUnfinishedSequence(bytes: Buffer): Buffer {
  for (let back = 1; back <= 3; back++) {
    const byte = bytes[bytes.length - back] ?? 0;
    if (announcedLength(byte) > back) return bytes.subarray(0, -back);
    if (byte >> 6 !== 0b10) break;
  }
  return bytes;
}

/** The length of the well-formed sequence at a position (Unicode table 3-7), or 0. */
function validLength(bytes: Buffer, at: number): number {
  const lead = bytes[at] ?? 0;
  if (lead < 0x80) return 1;
  const length = announcedLength(lead);
  const second = bytes[at + 1] ?? 0;
  const lowest = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
  const highest = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
  if (length === 1 || second < lowest || second > highest) return 0;
  for (let next = 2; next < length; next++) if ((bytes[at + next] ?? 0) >> 6 !== 0b10) return 0;
  return length;
}
