import { on } from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import busboy, { type FileInfo } from 'busboy';
import { rawChunks, type RequestBody } from '../../platform/api/request-body.js';
import { errorMessage, isProblem, Problem } from '../../platform/errors/problem.js';

const MAX_FILES = 1000;
const MAX_FIELDS = 50;

export type Values = Partial<Record<string, string>>;

export interface Form {
  /** The fields that come before the first file. */
  values: Values;
  /** Each must be read to its end before the next arrives. */
  files: AsyncIterable<RequestBody> | RequestBody[];
}

export const isMultipart = (request: IncomingMessage): boolean =>
  /^multipart\/form-data\b/i.test(request.headers['content-type'] ?? '');

export async function readFields(request: IncomingMessage, maxBytes: number): Promise<Form> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of rawChunks(request)) {
    size += chunk.length;
    if (size > maxBytes) throw new Problem('too_large', 'The form holds too much text.');
    chunks.push(chunk);
  }
  const values = Object.fromEntries(new URLSearchParams(Buffer.concat(chunks).toString()));
  return { values, files: [] };
}

/** Reads no further than the start of the first file. */
export async function readMultipart(request: IncomingMessage): Promise<Form> {
  const fields = new Map<string, string>();
  const files = filesOf(request, fields);
  const first = await files.next();
  async function* everyFile(): AsyncGenerator<RequestBody> {
    if (first.done) return;
    yield first.value;
    yield* files;
  }
  return { values: Object.fromEntries(fields), files: everyFile() };
}

export async function onlyFile({ files }: Form): Promise<RequestBody> {
  for await (const file of files) return file;
  throw noFileChosen();
}

export const noFileChosen = (): Problem => new Problem('invalid_request', 'Choose a file first.');

async function* filesOf(
  request: IncomingMessage,
  fields: Map<string, string>,
): AsyncGenerator<RequestBody, void> {
  try {
    const limits = { files: MAX_FILES, fields: MAX_FIELDS };
    const parser = busboy({ headers: request.headers, defParamCharset: 'utf8', limits });
    const parts = on(parser, 'file', { close: ['close'] });
    const seen = { tooMany: false };
    // An error also reaches whoever is reading, if anyone still is.
    parser.on('error', () => undefined);
    parser.on('file', (_, stream) => stream.on('error', () => undefined));
    parser.on('field', (name, value) => fields.set(name, value));
    parser.on('filesLimit', () => (seen.tooMany = true));
    request.on('close', () => {
      if (!request.complete) parser.destroy(new Error('it ended early'));
    });
    request.pipe(parser);

    for await (const part of parts) {
      const [, stream, { filename, mimeType }] = part as [string, Readable, FileInfo];
      // A browser sends a nameless part for an input where nothing was chosen.
      if (!filename) stream.resume();
      else yield { chunks: chunksOf(stream), fileName: filename, contentType: mimeType };
    }
    if (seen.tooMany) throw new Problem('too_large', `Send at most ${MAX_FILES} files at a time.`);
  } catch (error) {
    throw unreadable(error);
  }
}

async function* chunksOf(stream: Readable): AsyncGenerator<Buffer> {
  try {
    yield* stream as AsyncIterable<Buffer>;
  } catch (error) {
    throw unreadable(error);
  }
}

function unreadable(cause: unknown): Problem {
  if (isProblem(cause)) return cause;
  const detail = `The upload cannot be read: ${errorMessage(cause)}. Send it again.`;
  return new Problem('invalid_request', detail, { cause });
}
