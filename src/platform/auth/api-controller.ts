import {
  applyDecorators,
  Controller,
  StandardSchemaValidationPipe,
  UseGuards,
  UseInterceptors,
  UsePipes,
} from '@nestjs/common';
import { ApiBearerAuth, ApiResponse, ApiTags } from '@nestjs/swagger';
import { ApiRequestInterceptor } from '../api/api-request.interceptor.js';
import { invalidRequest } from '../api/fields.js';
import { TokenGuard } from './token.guard.js';

/** A controller under `/api`: behind the token, with `@Query` and `@Body` checked by schema. */
export function ApiController(path: string, tag: string): ClassDecorator {
  return applyDecorators(
    Controller(`api/${path}`),
    UseGuards(TokenGuard),
    UseInterceptors(ApiRequestInterceptor),
    UsePipes(new StandardSchemaValidationPipe({ exceptionFactory: invalidRequest })),
    ApiBearerAuth(),
    ApiTags(tag),
    ApiResponse({
      status: 'default',
      description: 'A problem',
      content: { 'application/problem+json': { schema: { $ref: '#/components/schemas/Problem' } } },
    }),
  );
}
