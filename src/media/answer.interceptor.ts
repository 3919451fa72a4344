import type { CallHandler, ExecutionContext, NestInterceptor } from '@nestjs/common';
import type { Request, Response } from 'express';
import { Observable } from 'rxjs';
import { Answer } from '../http/answer.js';
import { Representation } from '../http/representation.js';
import { requestFields } from '../http/request-fields.js';
import { sendAnswer } from './sending/send-answer.js';

const SENDER = Symbol('the interceptor that sends');

/**
 * Takes one decision about the `Representation` that a handler returns; other results pass by.
 * The outermost of these interceptors sends the answer, so they work alone or in either order.
 */
export abstract class AnswerInterceptor implements NestInterceptor {
  protected abstract decide(answer: Answer, context: ExecutionContext): void;

  intercept(context: ExecutionContext, next: CallHandler<unknown>): Observable<unknown> {
    const shared = context as ExecutionContext & { [SENDER]?: AnswerInterceptor };
    const isSender = (shared[SENDER] ??= this) === this;
    const results = next.handle();
    // Subscribes directly, since `map` and `mergeMap` cost more than deciding the answer does.
    return new Observable((subscriber) => {
      let sending: Promise<void> | undefined;
      const fail = (error: unknown): void => subscriber.error(error);
      const pass = (result: unknown): void => {
        const answer = this.consider(result, context);
        if (!isSender || !(answer instanceof Answer)) {
          subscriber.next(answer);
          return;
        }
        const response = context.getArgByIndex<Response>(1);
        // Nest goes on to `send` the empty result, which would end a body that is still under way.
        const finish = (): void => {
          response.send = sendNothing;
          subscriber.next(undefined);
        };
        sending = sendAnswer(answer, response)?.then(finish, fail);
        if (!sending) finish();
      };
      return results.subscribe({
        next(result) {
          try {
            pass(result);
          } catch (error) {
            fail(error);
          }
        },
        error: fail,
        complete() {
          if (sending) void sending.then(() => subscriber.complete());
          else subscriber.complete();
        },
      });
    });
  }

  private consider(result: unknown, context: ExecutionContext): unknown {
    const answer = result instanceof Representation ? startAnswer(result, context) : result;
    if (answer instanceof Answer) this.decide(answer, context);
    return answer;
  }
}

function startAnswer(representation: Representation, context: ExecutionContext): Answer {
  const [request, response] = context.getArgs<[Request, Response]>();
  const fields = requestFields(request.headers, request.rawHeaders);
  const status = representation.presentation.status ?? response.statusCode;
  return new Answer(representation, request.method, fields, status);
}

function sendNothing(this: Response): Response {
  return this;
}
