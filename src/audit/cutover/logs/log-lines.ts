import iconv from 'iconv-lite';
import { GunzipReader } from '../../../platform/text/gunzip.js';
import { errorMessage, Problem } from '../../../platform/errors/problem.js';

/** Twice the longest request that Apache and nginx take. The rest of a line is dropped. */
export const MAX_LINE_CHARACTERS = 16 * 1024;

const BLOCK_BYTES = 64 * 1024;
const GZIP_START = Buffer.from([0x1f, 0x8b, 0x08]);

/** A log's lines, a few hundred at a time, with one character for each byte. */
export async function* logLines(chunks: AsyncIterable<Buffer>): AsyncGenerator<string[]> {
  let unfinished = '';
  for await (const chunk of plainLog(chunks)) {
    for (let start = 0; start < chunk.length; start += BLOCK_BYTES) {
      const lines = (unfinished + chunk.toString('latin1', start, start + BLOCK_BYTES)).split(
        /\r\n?|\n/,
      );
      unfinished = (lines.pop() ?? '').slice(0, MAX_LINE_CHARACTERS);
      yield lines.map((line) => line.slice(0, MAX_LINE_CHARACTERS));
    }
  }
  yield [unfinished];
}

/** A log's bytes without gzip, and in UTF-8 if they were in UTF-16. */
export function plainLog(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  return withoutUtf16(inflated(chunks));
}

/** `cat access.log*` gives plain text first and then gzip files, so gzip may begin anywhere. */
async function* inflated(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let gunzip: GunzipReader | undefined;
  let held: Buffer = Buffer.alloc(0);
  try {
    for await (const chunk of chunks) {
      if (gunzip) {
        yield* gunzip.write(chunk);
        continue;
      }
      const bytes = Buffer.concat([held, chunk]);
      const start = bytes.indexOf(GZIP_START);
      const end = start < 0 ? Math.max(0, bytes.length - GZIP_START.length + 1) : start;
      held = bytes.subarray(end);
      yield bytes.subarray(0, end);
      if (start < 0) continue;
      gunzip = new GunzipReader({ chunkBytes: BLOCK_BYTES, damaged: damagedGzip });
      yield* gunzip.write(held);
    }
    yield* gunzip ? gunzip.end() : [held];
  } finally {
    gunzip?.close();
  }
}

function damagedGzip(cause: unknown): Problem {
  const detail = `The log's gzip data is cut short, corrupt or followed by plain text (${errorMessage(cause)}). Copy it again, and send plain logs before gzipped ones.`;
  return new Problem('invalid_request', detail, { cause });
}

/** PowerShell and Notepad write UTF-16. */
async function* withoutUtf16(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let head: Buffer | null = Buffer.alloc(0);
  let decoder: ReturnType<typeof iconv.getDecoder> | undefined;
  for await (let chunk of chunks) {
    if (head) {
      chunk = head = Buffer.concat([head, chunk]);
      if (head.length < 2) continue;
      const encoding = utf16Of(head);
      if (encoding) decoder = iconv.getDecoder(encoding);
      head = null;
    }
    yield decoder ? Buffer.from(decoder.write(chunk)) : chunk;
  }
  if (head) yield head;
}

/** By the byte order mark, or by the zero byte of a first character in ASCII. */
function utf16Of([first, second]: Buffer): 'utf-16le' | 'utf-16be' | null {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second !== 0) ? 'utf-16be' : null;
}
