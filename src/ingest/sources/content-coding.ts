import { pipeline, type Transform } from 'node:stream';
import { createBrotliDecompress, createInflateRaw, createUnzip } from 'node:zlib';
import { downloadFailed, MalformedReply, RetryableError } from './download-failure.js';
import { listOf, unchunked, type ByteReader } from './http/message.js';
import type { Reply } from './origin-client.js';
import { fileNameOf } from './reply-facts.js';

type Bytes = AsyncIterable<Buffer>;

/** Any other label, such as `identity`, `binary` or `UTF-8`, changes no byte. */
const CODINGS = new Set(['gzip', 'deflate', 'br', 'aws-chunked', 'zstd', 'compress']);
const MAX_CODINGS = 5;
const PEEK_BYTES = 32;
const GZIP_FILE = /\.(?:gz|tgz|svgz)$/i;
/** S3 often keeps the label `aws-chunked` on bytes whose framing it has removed. */
// eslint-disable-next-line no-control-regex
const AWS_FRAME = /^[\da-f]{1,12}(?:;chunk-signature=|\r\n\x1f\x8b)/i;

/**
 * The codings to undo, outermost first. We ask for none, but a bucket sends an object as it was
 * stored. Apache labels a `.gz` file as encoded too, and there the compressed bytes are the file.
 */
export function codingsOf(reply: Reply): string[] {
  const named = (field: string): string[] =>
    listOf(reply.fields.get(field))
      .map((name) => name.replace(/^x-/, ''))
      .filter((name) => CODINGS.has(name));
  const codings = named('content-encoding');
  const isPacked = [reply.url.pathname, fileNameOf(reply) ?? ''].some((name) =>
    GZIP_FILE.test(name),
  );
  if (isPacked && codings[0] === 'gzip') codings.shift();
  return [...codings, ...named('transfer-encoding')].reverse();
}

export async function* decoded(body: Bytes, codings: string[], url: URL): AsyncGenerator<Buffer> {
  if (codings.length > MAX_CODINGS) {
    throw downloadFailed(url, `it is compressed more than ${MAX_CODINGS} times over.`);
  }
  try {
    yield* codings.reduce(
      (bytes, coding, at) => undone(bytes, coding, codings[at - 1] === coding, url),
      body,
    );
  } catch (error) {
    // The transfer deals with the network's errors, so these are about the bytes.
    const isFraming = error instanceof MalformedReply || error instanceof RetryableError;
    const fromZlib = error instanceof Error && 'errno' in error;
    if (!isFraming && !fromZlib) throw error;
    throw downloadFailed(url, `its compression is damaged (${error.message}).`);
  }
}

async function* undone(body: Bytes, coding: string, isRepeat: boolean, url: URL): Bytes {
  const reader = readerOf(body);
  const start = await peek(reader);
  if (start.length === 0) return;
  if (coding === 'aws-chunked') {
    if (AWS_FRAME.test(start.toString('latin1'))) {
      yield* unchunked(reader);
      while (await reader.read());
    } else {
      yield* rest(reader);
    }
  } else if (coding === 'gzip' && isRepeat && !isGzip(start)) {
    // A server and its proxy each added the header, but only one compressed.
    yield* rest(reader);
  } else {
    yield* pipeline(rest(reader), decoderFor(coding, start, url), () => undefined) as Bytes;
  }
}

function decoderFor(coding: string, start: Buffer, url: URL): Transform {
  if (coding === 'br') return createBrotliDecompress();
  if (coding === 'gzip') return createUnzip();
  // RFC 9110 8.4.1.2: some servers send deflate without its zlib wrapper.
  if (coding === 'deflate')
    return isZlib(start) || isGzip(start) ? createUnzip() : createInflateRaw();
  const advice = 'Copy the file into a root instead.';
  throw downloadFailed(url, `it is compressed with ${coding}, which cannot be undone. ${advice}`);
}

const isGzip = ([first, second]: Buffer): boolean => first === 0x1f && second === 0x8b;

/** RFC 1950 2.2. */
const isZlib = ([first = 0, second = 0]: Buffer): boolean =>
  (first & 0x8f) === 8 && (first * 256 + second) % 31 === 0;

function readerOf(body: Bytes): ByteReader {
  const chunks = body[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
  const held: Buffer[] = [];
  const unread = (bytes: Buffer): void => {
    if (bytes.length > 0) held.push(bytes);
  };
  const read = async (most = Infinity): Promise<Buffer | null> => {
    const chunk = held.pop() ?? (await chunks.next()).value;
    if (!chunk) return null;
    unread(chunk.subarray(most));
    return chunk.subarray(0, most);
  };
  return { read, unread };
}

async function peek(reader: ByteReader): Promise<Buffer> {
  let start = Buffer.alloc(0);
  while (start.length < PEEK_BYTES) {
    const chunk = await reader.read(PEEK_BYTES - start.length);
    if (!chunk) break;
    start = Buffer.concat([start, chunk]);
  }
  reader.unread(start);
  return start;
}

async function* rest(reader: ByteReader): Bytes {
  for (let chunk = await reader.read(); chunk; chunk = await reader.read()) yield chunk;
}
