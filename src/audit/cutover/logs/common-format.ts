import { ABSOLUTE_URL, placeOf, withoutAddress, type LineReading } from './logged-request.js';

const REQUEST_AND_STATUS = /"((?:[^"\\]|\\.)*)" (\d{3})(?:\s|$)/y;
/** What the combined format adds: the size, the referrer and the user agent. */
const USER_AGENT = /\S+ "[^"]*" "([^"]*)/y;
/** Apache's vhost_combined: a host's name, then the client's address. */
const VIRTUAL_HOST = /^([a-z\d][\w.-]{0,252}(?::\d+)?) ([\da-f]*[.:][\da-f.:]+) /i;
const USER = / - (?!- |"" )\S{1,256} \[[^[]{1,40}$/;

/** Reads the common or combined log format, or a bare URL or path. */
export function readCommonLine(line: string): LineReading {
  const afterDate = line.indexOf('] "');
  if (afterDate < 0 && (line.startsWith('/') || ABSOLUTE_URL.test(line))) {
    const place = placeOf(line.startsWith('//') ? `http:${line}` : line);
    return place ? { method: 'GET', status: 200, ...place } : 'unreadable';
  }

  REQUEST_AND_STATUS.lastIndex = afterDate < 0 ? Math.max(0, line.indexOf('"')) : afterDate + 2;
  const [, request, digits] = REQUEST_AND_STATUS.exec(line) ?? [];
  if (request === undefined) return 'unreadable';
  const status = Number(digits);
  const method = /^[A-Z]+(?= )/.exec(request)?.[0] ?? '';
  const protocolAt = request.lastIndexOf(' HTTP/');
  const address = request.slice(method.length + 1, protocolAt < 0 ? undefined : protocolAt);
  const [, host, client = line.slice(0, line.indexOf(' '))] = VIRTUAL_HOST.exec(line) ?? [];
  const place = method ? placeOf(unescaped(address), host) : null;
  if (!place) return withoutAddress(method, status);
  USER_AGENT.lastIndex = REQUEST_AND_STATUS.lastIndex;
  return {
    method,
    status,
    host: place.host,
    target: place.target,
    size: parseInt(line.slice(REQUEST_AND_STATUS.lastIndex), 10),
    client,
    userAgent: USER_AGENT.exec(line)?.[1],
    isSignedIn: afterDate > 0 && USER.test(line.slice(0, afterDate)),
  };
}

/** nginx writes awkward bytes as `\xHH`. Apache does too, except for quotes and backslashes. */
function unescaped(address: string): string {
  if (!address.includes('\\')) return address;
  return address.replace(/\\(?:x([\da-f]{2})|(["\\]))/gi, (_, hex?: string, plain?: string) =>
    hex ? String.fromCharCode(parseInt(hex, 16)) : (plain ?? ''),
  );
}
