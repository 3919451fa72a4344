import { createHash } from 'node:crypto';
import { contentType } from 'mime-types';
import type { BufferSource, StreamSource } from '../../http/byte-source.js';
import { type Content, type Presentation, Representation } from '../../http/representation.js';
import type { Problem } from '../../platform/errors/problem.js';

export type RepresentationOptions = Presentation & Pick<Content, 'etag' | 'lastModified'>;

export type StreamOptions = RepresentationOptions & Pick<Content, 'size' | 'key'>;

/** Bytes in memory. They are hashed for the ETag, so make this once and return it many times. */
export function fromBuffer(buffer: Buffer, options: RepresentationOptions = {}): Representation {
  const key = createHash('sha256').update(buffer).digest('base64url');
  const source: BufferSource = { kind: 'buffer', buffer };
  const { etag = key, lastModified } = options;
  const content = { size: buffer.length, etag, lastModified, key, open: () => source };
  return new Representation(content, withType(options));
}

/** Bytes from anywhere that can give a range of them. `stream` is called for each range sent. */
export function fromStream(stream: StreamSource['stream'], options: StreamOptions): Representation {
  const source: StreamSource = { kind: 'stream', stream };
  const { size, etag, lastModified, key } = options;
  const content = { size, etag, lastModified, key, open: () => source };
  return new Representation(content, withType(options));
}

/** A redirect, with status 302 unless told otherwise. */
export function redirectTo(location: string, options: Presentation = {}): Representation {
  const encoded = location.replace(/[^!-~]+/gu, (text) => encodeURI(text));
  return withoutBody({
    status: 302,
    ...options,
    headers: { ...options.headers, Location: encoded },
  });
}

export function fromProblem(problem: Problem, presentation: Presentation): Representation {
  return fromBuffer(Buffer.from(JSON.stringify(problem)), {
    ...presentation,
    status: problem.status,
    type: 'application/problem+json',
    disposition: 'inline',
    compress: false,
  });
}

export function withoutBody(presentation: Presentation): Representation {
  const source: BufferSource = { kind: 'buffer', buffer: Buffer.alloc(0) };
  return new Representation(
    { size: 0, open: () => source },
    { type: 'text/plain', ...presentation },
  );
}

/** Fills in a missing type from the extension of the name. */
export function withType(presentation: Presentation, name = presentation.name): Presentation {
  const extension = /\.[^./\\]+$/.exec(name ?? '')?.[0];
  const guess = extension === undefined ? false : contentType(extension);
  return { ...presentation, type: presentation.type ?? (guess || undefined) };
}
