import { MalformedReply, RetryableError } from '../download-failure.js';

// HTTP/1 messages, read as leniently as curl reads them. Node's and undici's parsers are strict
// to protect servers from smuggled requests, and refuse much that old servers send.

export interface ByteReader {
  /** Up to `most` bytes, or `null` at the end. */
  read(most?: number): Promise<Buffer | null>;
  unread(bytes: Buffer): void;
}

export interface Head {
  status: number;
  /** The values of each field, by its name in lower case. */
  fields: Map<string, string[]>;
  keepsAlive: boolean;
}

export type Framing =
  { kind: 'length'; length: number } | { kind: 'chunked' } | { kind: 'until-close' };

/** The same as curl's limit. */
const MAX_HEAD_BYTES = 300 * 1024;
const STATUS_LINE = /^HTTP\/(\d(?:\.\d)?)[ \t]+(\d{3})(?!\d)/i;

const closedEarly = (): Error => new RetryableError('the server closed the connection');

export function requestText(line: string, headers: Record<string, string>): string {
  const fields = Object.entries(headers).map(
    // Some old servers know a field only in its usual capitals.
    ([name, value]) => `${name.replace(/\b[a-z]/g, (first) => first.toUpperCase())}: ${value}`,
  );
  const lines = [`${line} HTTP/1.1`, ...fields].map((one) => one.replace(/[^\t -\xff]/g, ' '));
  return `${lines.join('\r\n')}\r\n\r\n`;
}

/** The members of a field that is a list, in lower case. */
export function listOf(values: readonly string[] = []): string[] {
  const members = values.flatMap((value) => value.toLowerCase().split(','));
  return members.map((member) => member.trim()).filter(Boolean);
}

/** Reads the head of the final reply, past any interim ones. */
export async function readHead(reader: ByteReader): Promise<Head> {
  const nextLine = lineReader(reader, 'headers');
  while (true) {
    const line = (await nextLine()).trim();
    if (line === '') continue;
    const [, version, code] = STATUS_LINE.exec(line) ?? [];
    if (!code) throw new MalformedReply('the answer is not HTTP. Check the scheme and the port');
    const fields = await readFields(nextLine);
    const status = Number(code);
    if (status >= 100 && status < 200) continue;
    const keepsAlive = version === '1.1' && !listOf(fields.get('connection')).includes('close');
    return { status, fields, keepsAlive };
  }
}

async function readFields(nextLine: () => Promise<string>): Promise<Head['fields']> {
  const fields: Head['fields'] = new Map();
  let values: string[] = [];
  for (let line = await nextLine(); line !== ''; line = await nextLine()) {
    if (/^[ \t]/.test(line)) {
      // RFC 9112 5.2: a folded line continues the one before.
      const start = values.pop();
      values.push(start ? `${start} ${trimmed(line)}` : trimmed(line));
      continue;
    }
    const colon = line.indexOf(':');
    if (colon < 0) continue;
    const name = trimmed(line.slice(0, colon)).toLowerCase();
    fields.set(name, (values = fields.get(name) ?? []));
    values.push(trimmed(line.slice(colon + 1)));
  }
  return fields;
}

/** `trim` would also take the byte A0, which ends the UTF-8 of letters such as "à". */
function trimmed(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && text.charCodeAt(start) <= 0x20) start++;
  while (end > start && text.charCodeAt(end - 1) <= 0x20) end--;
  return text.slice(start, end);
}

/** RFC 9112 6.3. */
export function framingOf({ status, fields }: Head): Framing {
  if (status === 204 || status === 304) return { kind: 'length', length: 0 };
  if (listOf(fields.get('transfer-encoding')).includes('chunked')) return { kind: 'chunked' };
  const lengths = listOf(fields.get('content-length'));
  if (lengths.length === 0) return { kind: 'until-close' };
  const length = parseInt(lengths[0] ?? '', 10);
  if (
    lengths.every((one) => /^\+?\d{1,15}(?: ?bytes|;)?$/.test(one) && parseInt(one, 10) === length)
  ) {
    return { kind: 'length', length };
  }
  const given = lengths.join(', ').slice(0, 60);
  throw new MalformedReply(`its Content-Length is "${given}", so nothing shows where it ends`);
}

export async function* exactly(reader: ByteReader, length: number): AsyncGenerator<Buffer> {
  for (let left = length; left > 0;) {
    const chunk = await reader.read(left);
    if (!chunk) throw closedEarly();
    left -= chunk.length;
    yield chunk;
  }
}

/** The data of a chunked body. It stops before the trailers. */
export async function* unchunked(reader: ByteReader): AsyncGenerator<Buffer> {
  while (true) {
    const nextLine = lineReader(reader, 'chunk headers');
    const size = /^[ \t]*0*([\da-f]{1,12})[ \t]*(?:;|$)/i.exec(await nextLine())?.[1];
    if (size === undefined) throw new MalformedReply('its chunks are damaged');
    if (size === '0') return;
    yield* exactly(reader, parseInt(size, 16));
    if ((await nextLine()) !== '') throw new MalformedReply('its chunks are damaged');
  }
}

export async function skipTrailers(reader: ByteReader): Promise<void> {
  await readFields(lineReader(reader, 'trailers'));
}

/** Gives lines that end in LF or CRLF, up to `MAX_HEAD_BYTES` in all. */
function lineReader(reader: ByteReader, subject: string): () => Promise<string> {
  let left = MAX_HEAD_BYTES;
  return async () => {
    let line = '';
    while (true) {
      const chunk = await reader.read();
      if (!chunk) throw closedEarly();
      const end = chunk.indexOf(0x0a);
      left -= end < 0 ? chunk.length : end + 1;
      if (left < 0) {
        throw new MalformedReply(`its ${subject} are longer than ${MAX_HEAD_BYTES / 1024} KiB`);
      }
      line += chunk.toString('latin1', 0, end < 0 ? chunk.length : end);
      if (end < 0) continue;
      reader.unread(chunk.subarray(end + 1));
      return line.endsWith('\r') ? line.slice(0, -1) : line;
    }
  };
}
