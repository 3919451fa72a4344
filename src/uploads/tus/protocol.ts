import type { IncomingMessage } from 'node:http';
import type { UploadOptions } from '../../files/file-schemas.js';
import type { Caller } from '../../platform/auth/scopes.js';
import { Problem } from '../../platform/errors/problem.js';

export const TUS_VERSION = '1.0.0';
export const TUS_BODY_TYPE = 'application/offset+octet-stream';
export const TUS_EXTENSIONS = [
  'creation',
  'creation-with-upload',
  'creation-defer-length',
  'termination',
  'expiration',
];

/** What a route knows about a tus request. */
export interface TusCall {
  caller: Caller;
  /** The upload in the address. Without it, the request begins one. */
  id?: string;
  query?: UploadOptions;
  /** The address of a new upload. By default it is relative to the request's. */
  locate?: (id: string) => string;
}

/** What S3 can hold as one file: 10,000 parts of 256 MiB. */
const LARGEST_UPLOAD = 10_000 * 256 * 1024 * 1024;

export const maxSizeFor = (caller: Caller | null): number =>
  Math.min(caller?.maxBytes ?? Infinity, LARGEST_UPLOAD);

/** The answer to `OPTIONS`. */
export const describeTus = (caller: Caller | null): Record<string, string | number> => ({
  'Tus-Resumable': TUS_VERSION,
  'Tus-Version': TUS_VERSION,
  'Tus-Extension': TUS_EXTENSIONS.join(','),
  'Tus-Max-Size': maxSizeFor(caller),
  'Cache-Control': 'no-store',
});

/**
 * The method that a request stands for. It refuses what `@tus/server` would serve (`GET`), or would
 * answer with another status than the protocol's.
 */
export function checkedMethod({ method = '', headers }: IncomingMessage, hasId: boolean): string {
  const meant = String(headers['x-http-method-override'] ?? method).toUpperCase();
  const allowed = hasId ? ['HEAD', 'PATCH', 'DELETE'] : ['POST'];
  if (!allowed.includes(meant)) {
    const Allow = allowed.join(', ');
    throw new Problem('method_not_allowed', `This address takes ${Allow}.`, { headers: { Allow } });
  }
  if (headers['tus-resumable'] !== TUS_VERSION) {
    const detail = `This address speaks tus, and needs "Tus-Resumable: ${TUS_VERSION}". To send a file in one request, use POST /api/files.`;
    throw new Problem('precondition_failed', detail, { headers: { 'Tus-Version': TUS_VERSION } });
  }
  const hasBody = Number(headers['content-length'] ?? 0) > 0;
  if ((meant === 'PATCH' || hasBody) && headers['content-type'] !== TUS_BODY_TYPE) {
    throw new Problem('unsupported_media_type', `Send the bytes as "${TUS_BODY_TYPE}".`);
  }
  if (!/^(identity)?$/i.test(headers['content-encoding'] ?? '')) {
    const detail = 'An upload is stored as it is sent. Send it without Content-Encoding.';
    throw new Problem('invalid_request', detail);
  }
  return meant;
}
