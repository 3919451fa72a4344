import { applyDecorators, SetMetadata, type ExecutionContext } from '@nestjs/common';
import { ApiExtension } from '@nestjs/swagger';
import type { Need } from './scopes.js';

const NEED = 'stowage:scope';

/** Opens a route of the API or the console to a scope. Without this, a route needs `admin`. */
export const NeedsScope = (need: Need): MethodDecorator =>
  applyDecorators(SetMetadata(NEED, need), ApiExtension('x-scope', need));

export const needOf = (context: ExecutionContext): Need =>
  (Reflect.getMetadata(NEED, context.getHandler()) as Need | undefined) ?? 'admin';
