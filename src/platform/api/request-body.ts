import type { IncomingMessage } from 'node:http';
import { requestEndedEarly } from '../errors/common-problems.js';
import { errorMessage, Problem } from '../errors/problem.js';
import { formParts, isMultipart, type FormPart } from './multipart.js';

const MAX_JSON_BYTES = 1024 * 1024;

const MAX_FIELD_BYTES = 16 * 1024 * 1024;

export interface RequestBody {
  /** Ends only if the whole request arrived, and throws otherwise. */
  chunks: AsyncIterable<Buffer>;
  fileName?: string;
  contentType?: string;
  /** The body is no longer than this. */
  maxSize?: number;
}

export function declaredLength({ headers }: IncomingMessage): number | undefined {
  return headers['content-length'] === undefined ? undefined : Number(headers['content-length']);
}

/**
 * The raw body, or the named part of a multipart form. A form field named like one of `options` is
 * refused: ignoring `visibility=private` there would publish the file.
 */
export function requestBody(
  request: IncomingMessage,
  partName: string,
  options: readonly string[] = [],
): Promise<RequestBody> {
  if (isMultipart(request)) return namedPart(request, partName, options);
  const contentType = request.headers['content-type'];
  return Promise.resolve({ chunks: rawChunks(request), contentType });
}

/** A body that is stored as it comes, and so must be the whole file and nothing else. */
export async function fileBody(
  request: IncomingMessage,
  options: readonly string[] = [],
): Promise<RequestBody> {
  const { 'content-range': range, 'content-encoding': coding = '' } = request.headers;
  const size = Number(request.headers['content-length']);
  // These begin with an empty request, which would be stored as the file.
  if (
    request.headers['tus-resumable'] !== undefined ||
    request.headers['upload-complete'] === '?0'
  ) {
    const detail = 'This address takes a whole file. Point a tus 1.0 client at /api/uploads.';
    throw new Problem('invalid_request', detail);
  }
  if (range !== undefined && range !== `bytes 0-${size - 1}/${size}`) {
    const detail =
      'An upload cannot be sent in parts here. Send all of it, without Content-Range, or use tus at /api/uploads.';
    throw new Problem('invalid_request', detail);
  }
  if (!/^(identity)?$/i.test(coding)) {
    const detail = 'An upload is stored as it is sent. Send it without Content-Encoding.';
    throw new Problem('invalid_request', detail);
  }
  return { ...(await requestBody(request, 'file', options)), maxSize: declaredLength(request) };
}

/** The whole body as UTF-8 text. `tooLarge` is the message for one of more than `maxBytes`. */
export async function readText(
  request: IncomingMessage,
  maxBytes: number,
  tooLarge: string,
): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of rawChunks(request)) {
    size += chunk.length;
    if (size > maxBytes) throw new Problem('too_large', tooLarge);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

async function* rawChunks(request: IncomingMessage): AsyncGenerator<Buffer> {
  try {
    // The request stays open if the reader gives up, so that the reason can still be sent.
    yield* request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>;
  } catch (cause) {
    throw requestEndedEarly(cause);
  }
}

async function namedPart(
  request: IncomingMessage,
  partName: string,
  options: readonly string[],
): Promise<RequestBody> {
  const invalid = (detail: string): Problem => new Problem('invalid_request', detail);
  const curlFlag = `-F ${partName}=@FILE`;
  let found = false;
  const parts = formParts(request, {
    // One character for each byte, so that a part sent without a file name keeps its bytes.
    defCharset: 'latin1',
    limits: { fieldSize: MAX_FIELD_BYTES },
    select: (part) => {
      if (part.kind === 'field' && options.includes(part.name)) {
        throw invalid(`Send "${part.name}" in the query, not as a form field.`);
      }
      if (part.name !== partName) return false;
      if (part.kind === 'field' && part.isTruncated) {
        throw invalid(`Give the "${partName}" part a file name: ${curlFlag}.`);
      }
      if (found) throw invalid(`The form has two "${partName}" parts. Send one in each request.`);
      found = true;
      return true;
    },
  });

  const { done, value: part } = await parts.next();
  if (done) throw invalid(`The form has no "${partName}" part. With curl, send ${curlFlag}.`);
  const chunks = chunksUntilFormEnds(part, parts);
  if (part.kind === 'field') return { chunks };
  // A part that declares no type cannot be told from one that declares text/plain.
  const contentType = part.contentType === 'text/plain' ? undefined : part.contentType;
  return { chunks, fileName: part.fileName, contentType };
}

async function* chunksUntilFormEnds(
  part: FormPart,
  rest: AsyncIterator<FormPart>,
): AsyncGenerator<Buffer> {
  if (part.kind === 'file') yield* part.chunks;
  else yield Buffer.from(part.value, /[\u0100-\uffff]/.test(part.value) ? 'utf8' : 'latin1');
  // No other part is selected, so this waits for the end of the form, or throws its refusal.
  await rest.next();
}

/** Under any content type, since curl's default is not JSON. No body counts as `{}`. */
export async function readJson(request: IncomingMessage): Promise<unknown> {
  const text = await readText(request, MAX_JSON_BYTES, 'A JSON body can be 1 MiB at most.');
  try {
    return JSON.parse(text.trim() || '{}');
  } catch (cause) {
    throw new Problem('invalid_request', `The body is not JSON: ${errorMessage(cause)}.`, {
      cause,
    });
  }
}
