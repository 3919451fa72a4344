import {
  Injectable,
  type CallHandler,
  type ExecutionContext,
  type NestInterceptor,
} from '@nestjs/common';
import { ROUTE_ARGS_METADATA } from '@nestjs/common/constants';
import { RouteParamtypes } from '@nestjs/common/enums/route-paramtypes.enum';
import type { Request, Response } from 'express';
import type { Observable } from 'rxjs';
import { allowsChange } from '../../http/preconditions.js';
import { zeroByteInId } from '../errors/common-problems.js';
import { Problem } from '../errors/problem.js';
import { CHECKS_IF_MATCH } from './conditional.js';
import { invalidRequest } from './fields.js';
import { readJson } from './request-body.js';

/**
 * Applies what a handler's parameters imply: without `@Query` every option is refused, and with
 * `@Body` the body is read as JSON. It runs after the guard, so an unauthenticated body is never
 * read.
 */
@Injectable()
export class ApiRequestInterceptor implements NestInterceptor {
  async intercept(context: ExecutionContext, next: CallHandler): Promise<Observable<unknown>> {
    const request = context.switchToHttp().getRequest<Request>();
    const response = context.switchToHttp().getResponse<Response>();
    response.setHeader('Cache-Control', 'no-store').setHeader('X-Content-Type-Options', 'nosniff');

    const [option] = Object.keys(request.query);
    if (option !== undefined && !takes(context, RouteParamtypes.QUERY)) {
      throw invalidRequest([{ path: [option], message: 'unknown option' }]);
    }
    if (Object.values(request.params).some((value) => value.includes('\0'))) {
      throw zeroByteInId();
    }
    if (!Reflect.hasMetadata(CHECKS_IF_MATCH, context.getHandler())) refuseIfMatch(request);
    if (takes(context, RouteParamtypes.BODY)) request.body = await readJson(request);
    return next.handle();
  }
}

/** To ignore the condition would make a change that the caller meant to guard (RFC 9110 13.1.1). */
function refuseIfMatch({ method, headers }: Request): void {
  if (!['PUT', 'PATCH', 'DELETE'].includes(method)) return;
  if (allowsChange({ 'if-match': headers['if-match'] }, [])) return;
  const detail = 'This resource has no ETag, so none can match. Send the request without If-Match.';
  throw new Problem('precondition_failed', detail);
}

function takes(context: ExecutionContext, kind: RouteParamtypes): boolean {
  const { name } = context.getHandler();
  const parameters = Reflect.getMetadata(ROUTE_ARGS_METADATA, context.getClass(), name) as
    object | undefined;
  return Object.keys(parameters ?? {}).some((key) => key.startsWith(`${kind}:`));
}
