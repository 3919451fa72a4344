import type { IncomingMessage, ServerResponse } from 'node:http';
import { HttpException } from '@nestjs/common';

type Pass = (request: IncomingMessage, response: ServerResponse, target: string) => void;

/** Thrown in a media process for work that only the first process does, such as resizing. */
export class PassOn extends HttpException {
  constructor(readonly pass: Pass) {
    super('The first process answers this request.', 503);
  }
}
