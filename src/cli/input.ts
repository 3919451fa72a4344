import { open } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { errorCode, errorMessage } from '../platform/errors/problem.js';
import { printable } from './terminal.js';

/** A local file, or standard input, on its way to the service. */
export interface Input {
  name: string;
  stream: Readable;
  /** Not known for a pipe. */
  size: number | undefined;
  bytesRead: number;
}

/** A file named on the command line cannot be used. Other files may still be. */
export class InputError extends Error {}

/** `-` is standard input. */
export async function openInput(path: string): Promise<Input> {
  if (path === '-') return counted('standard input', process.stdin, undefined);
  try {
    const file = await open(path);
    const stats = await file.stat();
    if (stats.isDirectory()) {
      await file.close();
      throw new Error('it is a folder; name the files in it');
    }
    const size = stats.isFile() && stats.size > 0 ? stats.size : undefined;
    // A log may grow while it is sent, and no more than the announced length must go.
    const end = size === undefined ? Infinity : size - 1;
    return counted(path, file.createReadStream({ end, highWaterMark: 1024 * 1024 }), size);
  } catch (cause) {
    const why = errorCode(cause) === 'ENOENT' ? 'there is no such file' : errorMessage(cause);
    throw new InputError(printable(`${path} cannot be read: ${why}.`), { cause });
  }
}

export const isUrl = (argument: string): boolean => /^https?:\/\//i.test(argument);

export function textInput(name: string, text: string): Input {
  const bytes = Buffer.from(text);
  return counted(name, Readable.from([bytes]), bytes.length);
}

function counted(name: string, source: AsyncIterable<Buffer>, size: number | undefined): Input {
  async function* chunks(): AsyncGenerator<Buffer> {
    for await (const chunk of source) {
      input.bytesRead += chunk.length;
      yield chunk;
    }
    if (input.bytesRead < (size ?? 0)) throw new Error('it shrank while it was being sent');
  }
  const stream = Readable.from(chunks(), { objectMode: false });
  const input: Input = { name, stream, size, bytesRead: 0 };
  return input;
}
