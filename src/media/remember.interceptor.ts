import { Injectable, type ExecutionContext } from '@nestjs/common';
import type { Request } from 'express';
import type { Answer } from '../http/answer.js';
import { AnswerInterceptor } from './answer.interceptor.js';
import { Replays } from './replays.js';

/** Keeps what the others decided for `Replays`. List it first, so that it sees an answer last. */
@Injectable()
export class RememberInterceptor extends AnswerInterceptor {
  constructor(private readonly replays: Replays) {
    super();
  }

  protected decide(answer: Answer, context: ExecutionContext): void {
    const request = context.getArgByIndex<Request>(0);
    this.replays.remember(request, request.originalUrl, answer);
  }
}
