import { PassThrough } from 'node:stream';
import { Injectable } from '@nestjs/common';
import type { Request as ExpressRequest, Response } from 'express';
import { discardBody } from '../../platform/api/problem.filter.js';
import { UploadsService } from '../uploads.service.js';
import { checkedMethod, TUS_VERSION, type TusCall } from './protocol.js';
import { TakeOverLocker } from './take-over-locker.js';

const REQUEST_HEADERS = /^(tus-resumable|upload-.*|content-(type|length))$/;
/** Not the library's CORS headers: `STOWAGE_CORS_ORIGINS` decides those. */
const RESPONSE_HEADERS = /^(upload-.*|location|cache-control)$/;

export const relativeLocation = ({ path }: ExpressRequest, id: string): string =>
  path.endsWith('/') ? id : `uploads/${id}`;

/** Answers tus requests for the API and the console, once they have checked the caller. */
@Injectable()
export class TusEndpoint {
  private readonly locker = new TakeOverLocker();

  constructor(private readonly uploads: UploadsService) {}

  async answer(response: Response, call: TusCall): Promise<void> {
    const request = response.req;
    response.setHeader('Tus-Resumable', TUS_VERSION);
    const method = checkedMethod(request, call.id !== undefined);
    const { handleTus } = await import('./tus-server.js');
    const answer = await handleTus(asWebRequest(request, method), this.uploads, this.locker, {
      query: {},
      locate: (id) => relativeLocation(request, id),
      ...call,
    });
    for (const [name, value] of answer.headers) {
      if (RESPONSE_HEADERS.test(name)) response.setHeader(name, value);
    }
    // The rest of an interrupted body may never come.
    if (!request.complete) response.setHeader('Connection', 'close');
    response.status(answer.status).end();
    discardBody(request);
  }
}

function asWebRequest(request: ExpressRequest, method: string): Request {
  const headers = new Headers();
  for (const [name, value] of Object.entries(request.headers)) {
    // Some clients send `Upload-Metadata` even when they have none.
    if (value && REQUEST_HEADERS.test(name)) headers.set(name, String(value));
  }
  const body = ['POST', 'PATCH'].includes(method) ? untilItEnds(request) : undefined;
  return new Request('http://localhost/uploads', { method, headers, body, duplex: 'half' });
}

/** A lost connection ends the body without an error, so that what arrived is kept. */
async function* untilItEnds(request: ExpressRequest): AsyncGenerator<Buffer> {
  if (request.destroyed) return;
  const body = request.pipe(new PassThrough(), { end: false });
  request.once('close', () => body.end());
  yield* body as AsyncIterable<Buffer>;
}
