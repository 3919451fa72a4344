import {
  applyDecorators,
  Controller,
  Injectable,
  StandardSchemaValidationPipe,
  UseFilters,
  UseGuards,
  UseInterceptors,
  UsePipes,
  type CallHandler,
  type ExecutionContext,
  type NestInterceptor,
} from '@nestjs/common';
import { ApiExcludeController } from '@nestjs/swagger';
import type { Response } from 'express';
import { map, type Observable } from 'rxjs';
import { Problem } from '../../platform/errors/problem.js';
import { ConsoleGuard } from './console.guard.js';
import { ErrorPageFilter } from './error-page.filter.js';
import { prepareReply, type Reply } from './reply.js';

/** Renders the reply that a route returns. A route that returns none has sent a download. */
@Injectable()
class ReplyInterceptor implements NestInterceptor<Reply | undefined> {
  intercept(
    context: ExecutionContext,
    next: CallHandler<Reply | undefined>,
  ): Observable<string | undefined> {
    const response = context.switchToHttp().getResponse<Response>();
    response.setHeader('Cache-Control', 'no-store').setHeader('X-Content-Type-Options', 'nosniff');
    return next.handle().pipe(map((reply) => reply && prepareReply(response, reply)));
  }
}

const badAddress = (): Problem =>
  new Problem('invalid_request', 'The address has a parameter that this page cannot use.');

/** A controller of pages under `/console`, behind the guard. Its routes return a `Reply`. */
export function ConsoleController(path = ''): ClassDecorator {
  return applyDecorators(
    Controller(`console/${path}`),
    UseGuards(ConsoleGuard),
    UseInterceptors(ReplyInterceptor),
    UsePipes(new StandardSchemaValidationPipe({ exceptionFactory: badAddress })),
    UseFilters(ErrorPageFilter),
    ApiExcludeController(),
  );
}
