import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import busboy from 'busboy';
import { errorMessage, isProblem, Problem } from '../errors/problem.js';

const MAX_FIELD_BYTES = 16 * 1024 * 1024;

export interface RequestBody {
  /** Ends only if the whole request arrived, and throws otherwise. */
  chunks: AsyncIterable<Buffer>;
  fileName?: string;
  contentType?: string;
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
  const contentType = request.headers['content-type'];
  if (/^multipart\/form-data\b/i.test(contentType ?? '')) {
    return formPart(request, partName, options);
  }
  return Promise.resolve({ chunks: rawChunks(request), contentType });
}

/** A body that is stored as it comes, and so must be the whole file and nothing else. */
export async function fileBody(
  request: IncomingMessage,
  options: readonly string[] = [],
): Promise<RequestBody> {
  const { 'content-range': range, 'content-encoding': coding = '' } = request.headers;
  const size = Number(request.headers['content-length']);
  if (range !== undefined && range !== `bytes 0-${size - 1}/${size}`) {
    const detail = 'An upload cannot be sent in parts. Send all of it, without Content-Range.';
    throw new Problem('invalid_request', detail);
  }
  if (!/^(identity)?$/i.test(coding)) {
    const detail = 'An upload is stored as it is sent. Send it without Content-Encoding.';
    throw new Problem('invalid_request', detail);
  }
  return requestBody(request, 'file', options);
}

export async function* rawChunks(request: IncomingMessage): AsyncGenerator<Buffer> {
  try {
    // The request stays open if the reader gives up, so that the reason can still be sent.
    yield* request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>;
  } catch (cause) {
    throw cutShort(cause);
  }
}

function cutShort(cause?: unknown): Problem {
  return new Problem('invalid_request', 'The request ended early. Send it again.', { cause });
}

function badForm(cause: unknown): Problem {
  if (isProblem(cause)) return cause;
  const detail = `The multipart form cannot be read: ${errorMessage(cause)}.`;
  return new Problem('invalid_request', detail, { cause });
}

function formPart(
  request: IncomingMessage,
  partName: string,
  options: readonly string[],
): Promise<RequestBody> {
  return new Promise<RequestBody>((resolve, reject) => {
    const form = busboy({
      headers: request.headers,
      // One character for each byte, so that a part sent without a file name keeps its bytes.
      defCharset: 'latin1',
      defParamCharset: 'utf8',
      limits: { fieldSize: MAX_FIELD_BYTES },
    });
    const refuse = (detail: string): void => {
      // Busboy is in the middle of a write, and would go on to use what destroying it drops.
      process.nextTick(() => form.destroy(new Problem('invalid_request', detail)));
      refusal ??= new Problem('invalid_request', detail);
    };
    let refusal: Problem | undefined;
    let found = false;

    const ended = new Promise<void>((done, fail) => {
      form.on('error', fail).on('close', () => (refusal ? fail(refusal) : done()));
    });
    const missing = `The form has no "${partName}" part. With curl, send -F ${partName}=@FILE.`;
    ended.then(() => reject(new Problem('invalid_request', missing)), reject);

    const take = (content: Readable | Buffer[], facts: Omit<RequestBody, 'chunks'>): void => {
      if (found) refuse(`The form has two "${partName}" parts. Send one in each request.`);
      else resolve({ chunks: partChunks(content, ended), ...facts });
      found = true;
    };

    form.on('file', (name, stream, { filename, mimeType }) => {
      // The form reports the same error.
      stream.on('error', () => undefined);
      if (name !== partName || found) stream.resume();
      // Busboy gives text/plain for a part that declares no type.
      const contentType = mimeType === 'text/plain' ? undefined : mimeType;
      if (name === partName) take(stream, { fileName: filename, contentType });
    });
    form.on('field', (name, value, { valueTruncated }) => {
      if (options.includes(name)) refuse(`Send "${name}" in the query, not as a form field.`);
      if (name !== partName) return;
      if (valueTruncated) refuse(`Give the "${partName}" part a file name: -F ${partName}=@FILE.`);
      else take([Buffer.from(value, /[\u0100-\uffff]/.test(value) ? 'utf8' : 'latin1')], {});
    });
    request.on('close', () => {
      if (!request.complete) form.destroy(cutShort());
    });
    request.pipe(form);
  }).catch((error: unknown) => {
    throw badForm(error);
  });
}

async function* partChunks(
  content: AsyncIterable<Buffer> | Buffer[],
  formEnded: Promise<void>,
): AsyncGenerator<Buffer> {
  try {
    yield* content;
    await formEnded;
  } catch (error) {
    throw badForm(error);
  }
}
