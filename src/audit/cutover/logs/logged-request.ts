/** One line of a log, in any format. Text has one character for each byte. */
export interface LoggedRequest {
  method: string;
  status: number;
  /** Printable ASCII. Empty when the line names no host. */
  host: string;
  /** Path and query, in printable ASCII. */
  target: string;
  /** How many bytes were sent. */
  size?: number;
  client?: string;
  userAgent?: string;
  /** The server knew the visitor by name. */
  isSignedIn?: boolean;
  contentType?: string;
  location?: string;
  /** The log writes a space in a path as `+`. */
  plusIsSpace?: boolean;
}

/** `blank` covers headers too. `unanswered` is a line that is understood but names no address. */
export type LineReading = LoggedRequest | 'blank' | 'unreadable' | 'unanswered';

export const ABSOLUTE_URL = /^https?:\/\/(?:[^/?#@]*@)?([^/?#\s]*)\/?/i;

/** Splits a path or URL. A URL's own host wins. `null` if it is neither. */
export function placeOf(address: string, host = ''): { host: string; target: string } | null {
  const fragmentAt = address.indexOf('#');
  const sent = printable(fragmentAt < 0 ? address : address.slice(0, fragmentAt));
  if (sent.startsWith('/')) return { host: printable(host), target: sent };
  const url = ABSOLUTE_URL.exec(sent);
  return url && { host: url[1] ?? '', target: `/${sent.slice(url[0].length)}` };
}

/** A request for `*`, or a TLS handshake sent to the wrong port, is no sign of an unknown format. */
export function withoutAddress(method: string, status: number): 'unanswered' | 'unreadable' {
  return status >= 400 || /^(?:OPTIONS|CONNECT|PRI)$/.test(method) ? 'unanswered' : 'unreadable';
}

function printable(bytes: string): string {
  return bytes.replace(
    /[^!-~]/g,
    (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`,
  );
}
