import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';

/**
 * Decodes each run of `%XX` as UTF-8, or as `fallback` if it is not valid UTF-8. A `%` that starts
 * no escape stays. Stored keys depend on the result, so a caller must never change its fallback.
 */
export function decodeEscapes(text: string, fallback: 'windows-1252' | 'latin1'): string {
  return text.replace(/(?:%[0-9a-f]{2})+/gi, (run) => {
    const bytes = Buffer.from(run.replaceAll('%', ''), 'hex');
    return isUtf8(bytes) ? bytes.toString() : iconv.decode(bytes, fallback);
  });
}

/** Decodes part of a web address. Old sites that did not use UTF-8 mostly used windows-1252. */
export function percentDecode(text: string): string {
  const withRawBytesDecoded = text.replace(/[\x80-\xff]+/g, (run) => {
    // Node gives a request's raw bytes as one character each.
    const bytes = Buffer.from(run, 'latin1');
    return isUtf8(bytes) ? bytes.toString() : run;
  });
  return decodeEscapes(withRawBytesDecoded, 'windows-1252');
}
