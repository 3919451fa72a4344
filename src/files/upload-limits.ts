import type { RequestBody } from '../platform/api/request-body.js';
import { requireScope, type Caller } from '../platform/auth/scopes.js';
import { Problem } from '../platform/errors/problem.js';
import { countOf } from '../platform/text/amounts.js';
import type { UploadOptions } from './file-schemas.js';

/** Refuses what an upload token may not ask for, and adds the visibility that it imposes. */
export function permittedOptions(caller: Caller, options: UploadOptions): UploadOptions {
  // An id could be that of a deleted file which pages still show, or reveal that one is in use.
  if (options.id !== undefined) requireScope(caller, 'edit', 'Choosing an id');
  const { visibility } = caller;
  if (visibility === null) return options;
  if ((options.visibility ?? visibility) === visibility) return { ...options, visibility };
  throw new Problem('forbidden', `This token can only upload ${visibility} files.`);
}

export function checkUploadSize({ maxBytes }: Caller, size: number): void {
  if (maxBytes === null || size <= maxBytes) return;
  const detail = `This token can upload files of up to ${countOf(maxBytes, 'byte')}.`;
  throw new Problem('too_large', detail);
}

/** The same body, which fails as soon as it is larger than the caller may upload. */
export function limitedBody(caller: Caller, body: RequestBody): RequestBody {
  async function* counted(): AsyncGenerator<Buffer> {
    let size = 0;
    for await (const chunk of body.chunks) {
      checkUploadSize(caller, (size += chunk.length));
      yield chunk;
    }
  }
  return caller.maxBytes === null ? body : { ...body, chunks: counted() };
}
