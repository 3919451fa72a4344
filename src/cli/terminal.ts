import { errorCode } from '../platform/errors/problem.js';

/** Control characters, and those that reorder or break a line. */
const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/**
 * Escapes control characters, so that untrusted text cannot control a terminal. JSON stays valid.
 */
export function printable(text: string): string {
  return text.replace(
    UNSAFE,
    (unsafe) => `\\u${unsafe.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Prints one line to standard output, waiting if the reader is slow. */
export function print(line: string): Promise<void> {
  return write(`${printable(line)}\n`);
}

export function printJson(value: unknown): Promise<void> {
  return print(JSON.stringify(value));
}

/** Prints tab-separated columns, for `cut` and `column -t`. */
export function printRow(...cells: (string | number | null | undefined)[]): Promise<void> {
  return write(`${cells.map((cell) => printable(String(cell ?? ''))).join('\t')}\n`);
}

/** Copies a download such as a CSV: exactly to a file or pipe, and made safe on a terminal. */
export async function printDownload(chunks: AsyncIterable<Buffer>): Promise<void> {
  const decoder = new TextDecoder();
  for await (const chunk of chunks) {
    if (!process.stdout.isTTY) await write(chunk);
    else
      await write(decoder.decode(chunk, { stream: true }).split(/\r?\n/).map(printable).join('\n'));
  }
}

/** Prints to standard error, and makes the command end with status 1. */
export function fail(line: string): void {
  console.error(printable(line));
  process.exitCode = 1;
}

let isWatched = false;

async function write(data: string | Buffer): Promise<void> {
  if (!isWatched) process.stdout.on('error', stopWriting);
  isWatched = true;
  if (process.stdout.write(data)) return;
  await new Promise((resolve) => process.stdout.once('drain', resolve));
}

function stopWriting(error: Error): never {
  // As in `stowage ls | head`. 141 is what a shell reports for SIGPIPE.
  if (errorCode(error) === 'EPIPE') process.exit(141);
  console.error(`The output cannot be written: ${error.message}.`);
  process.exit(1);
}
