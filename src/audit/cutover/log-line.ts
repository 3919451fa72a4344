/** A request that the old server answered with content. Both parts are printable ASCII. */
export interface Hit {
  /** Empty when the line names no host. */
  host: string;
  /** Path and query. */
  target: string;
}

export type LineReading = Hit | 'blank' | 'unreadable' | 'unanswered';

const REQUEST_AND_STATUS = /"([A-Z]+) ((?:[^"\\]|\\.)*)" (\d{3})(?:\s|$)/y;
/** Apache's vhost_combined: a host's name, then the client's address. */
const VIRTUAL_HOST = /^([a-z\d][\w.-]{0,252}(?::\d+)?) [\da-f]*[.:][\da-f.:]+ /i;
const ABSOLUTE_URL = /^https?:\/\/(?:[^/?#@]*@)?([^/?#\s]*)\/?/i;
/** A byte order mark can begin any line of files that were joined. */
const PADDING = /^(?:[ \t\0]|\xef\xbb\xbf)+/;
const ANSWERED = new Set(['200', '206', '304']);

/** Reads the common or combined log format, or a bare URL or path. One character is one byte. */
export function readLine(text: string): LineReading {
  const line = withoutEndPadding(text.replace(PADDING, ''));
  if (line === '') return 'blank';
  const afterDate = line.indexOf('] "');
  if (afterDate < 0 && (line.startsWith('/') || ABSOLUTE_URL.test(line))) {
    return hitOf(line.startsWith('//') ? `http:${line}` : line, '');
  }

  REQUEST_AND_STATUS.lastIndex = afterDate < 0 ? Math.max(0, line.indexOf('"')) : afterDate + 2;
  const [, method, request = '', status = ''] = REQUEST_AND_STATUS.exec(line) ?? [];
  if (method === undefined) return 'unreadable';
  if ((method !== 'GET' && method !== 'HEAD') || !ANSWERED.has(status)) return 'unanswered';
  const protocolAt = request.lastIndexOf(' HTTP/');
  const address = protocolAt < 0 ? request : request.slice(0, protocolAt);
  return hitOf(unescaped(address), VIRTUAL_HOST.exec(line)?.[1] ?? '');
}

/** `trimEnd` would also take the byte A0, which ends many UTF-8 characters. */
function withoutEndPadding(line: string): string {
  let end = line.length;
  while (end > 0 && line.charCodeAt(end - 1) <= 0x20) end -= 1;
  return line.slice(0, end);
}

/** nginx writes awkward bytes as `\xHH`. Apache does too, except for quotes and backslashes. */
function unescaped(address: string): string {
  if (!address.includes('\\')) return address;
  return address.replace(/\\(?:x([\da-f]{2})|(["\\]))/gi, (_, hex?: string, plain?: string) =>
    hex ? String.fromCharCode(parseInt(hex, 16)) : (plain ?? ''),
  );
}

function hitOf(address: string, host: string): Hit | 'unreadable' {
  const fragmentAt = address.indexOf('#');
  const sent = printable(fragmentAt < 0 ? address : address.slice(0, fragmentAt));
  if (sent.startsWith('/')) return { host, target: sent };
  const url = ABSOLUTE_URL.exec(sent);
  return url ? { host: url[1] ?? '', target: `/${sent.slice(url[0].length)}` } : 'unreadable';
}

function printable(bytes: string): string {
  return bytes.replace(
    /[^!-~]/g,
    (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`,
  );
}
