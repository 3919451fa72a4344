import { applyDecorators } from '@nestjs/common';
import { ApiBody, ApiConsumes, ApiOperation, ApiResponse } from '@nestjs/swagger';
import type { z } from 'zod';

/** Describes a route and its successful answer in the OpenAPI document. */
export function Documented(summary: string, status: number, schema?: z.ZodType): MethodDecorator {
  return applyDecorators(
    ApiOperation({ summary }),
    ApiResponse({ status, description: 'Success', ...(schema && { standardSchema: schema }) }),
  );
}

/** For a route that streams its body: raw, or as the named part of a form. */
export function TakesBytes(partName: string): MethodDecorator {
  return applyDecorators(
    ApiConsumes('application/octet-stream'),
    ApiBody({
      description: `The bytes, raw or as the "${partName}" part of a multipart form.`,
      schema: { type: 'string', format: 'binary' },
    }),
  );
}
