import { placeOf, withoutAddress, type LineReading } from './logged-request.js';
import { readW3cFields } from './w3c-format.js';

type Fields = Record<string, unknown>;

const fieldsOf = (value: unknown): Fields => (typeof value === 'object' ? { ...value } : {});

/** A header is a list, of which the first value counts. */
function bytesOf(value: unknown): string | undefined {
  const first: unknown = Array.isArray(value) ? value[0] : value;
  if (typeof first === 'number') return String(first);
  return typeof first === 'string' ? Buffer.from(first).toString('latin1') : undefined;
}

/** Reads one entry of Caddy's log, or of CloudFront's in its JSON form. */
export function readJsonLine(line: string): LineReading {
  let entry: Fields;
  try {
    entry = fieldsOf(JSON.parse(Buffer.from(line, 'latin1').toString()));
  } catch {
    return 'unreadable';
  }
  if (!('cs-uri-stem' in entry)) return readCaddyEntry(entry);
  const named = new Map(Object.entries(entry).map(([name, value]) => [name.toLowerCase(), value]));
  return readW3cFields((name) => bytesOf(named.get(name)), true);
}

function readCaddyEntry(entry: Fields): LineReading {
  const request = fieldsOf(entry.request);
  const [method, uri] = [bytesOf(request.method), bytesOf(request.uri)];
  const { status, logger } = entry;
  if (method === undefined || uri === undefined || typeof status !== 'number') {
    // Caddy's own messages can share the file.
    const isMessage = 'level' in entry && 'ts' in entry && 'msg' in entry;
    const isAccess = bytesOf(logger)?.startsWith('http.log.access') ?? 'status' in entry;
    return isMessage && !isAccess ? 'blank' : 'unreadable';
  }
  const place = placeOf(uri, bytesOf(request.host));
  if (!place) return withoutAddress(method, status);
  const headers = fieldsOf(entry.resp_headers);
  return {
    method,
    status,
    ...place,
    client: bytesOf(request.client_ip ?? request.remote_ip),
    userAgent: bytesOf(fieldsOf(request.headers)['User-Agent']),
    isSignedIn: Boolean(entry.user_id),
    contentType: bytesOf(headers['Content-Type']),
    location: bytesOf(headers.Location),
  };
}
