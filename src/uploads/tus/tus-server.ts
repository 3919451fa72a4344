// This file and its store are loaded at the first upload, so that start-up does not pay for them.
import { ERRORS, Server, type Locker } from '@tus/server';
import { randomId } from '../../platform/database/keys.js';
import { Problem } from '../../platform/errors/problem.js';
import { countOf } from '../../platform/text/amounts.js';
import { uploadMoved } from '../upload-problems.js';
import type { UploadsService } from '../uploads.service.js';
import { maxSizeFor, type TusCall } from './protocol.js';
import { TusStore } from './tus-store.js';

/** How long an interrupted request may still read what is on its way. */
const DRAIN_MS = 250;

/** Gives a successful answer, or throws a problem. A server is cheap, and each knows one caller. */
export async function handleTus(
  request: Request,
  uploads: UploadsService,
  locker: Locker,
  { caller, id, query, locate }: TusCall & Required<Pick<TusCall, 'query' | 'locate'>>,
): Promise<Response> {
  const datastore = new TusStore(uploads, caller, query);
  const maxSize = maxSizeFor(caller);
  const answer = await new Server({
    path: '/uploads',
    datastore,
    locker,
    lockDrainTimeout: DRAIN_MS,
    maxSize,
    namingFunction: () => randomId(),
    getFileIdFromRequest: () => id,
    generateUrl: (_, upload) => locate(upload.id),
    // Before the lock, or another token could interrupt the upload.
    onIncomingRequest: async () => {
      if (id !== undefined) await uploads.get(caller, id);
    },
    onUploadFinish: async (_, upload) => {
      await datastore.finish(upload);
      return {};
    },
    onResponseError: (_, error) => {
      throw 'status_code' in error ? problemOf(error, maxSize) : error;
    },
  }).handleWeb(request);
  if (answer.ok) return answer;
  // The library answers a malformed header by itself.
  throw new Problem('invalid_request', `${(await answer.text()).trim()} header.`);
}

function problemOf(error: { status_code: number; body: string }, maxSize: number): Problem {
  if (error === ERRORS.INVALID_OFFSET || error === ERRORS.ABORTED) return uploadMoved();
  if (error === ERRORS.ERR_MAX_SIZE_EXCEEDED) {
    const detail = `This token can upload files of up to ${countOf(maxSize, 'byte')}.`;
    return new Problem('too_large', detail);
  }
  if (error.status_code === 413) {
    const detail = `An upload cannot be longer than its Upload-Length, nor with this token than ${countOf(maxSize, 'byte')}.`;
    return new Problem('too_large', detail);
  }
  const isGone = error === ERRORS.FILE_NO_LONGER_EXISTS;
  return new Problem(isGone ? 'not_found' : 'invalid_request', error.body.trim());
}
