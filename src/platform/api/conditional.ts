import { applyDecorators, SetMetadata } from '@nestjs/common';
import { ApiHeader, ApiResponse } from '@nestjs/swagger';

export const CHECKS_IF_MATCH = Symbol('the handler checks If-Match');

/** Marks a change whose handler checks `If-Match`. On other changes, no tag can match. */
export const Conditional = (): MethodDecorator =>
  applyDecorators(
    SetMetadata(CHECKS_IF_MATCH, true),
    ApiHeader({ name: 'If-Match', required: false, description: 'only if this ETag is current' }),
    ApiResponse({ status: 412, description: 'The ETag is not current, and nothing was changed' }),
  );
