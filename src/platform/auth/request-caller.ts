import type { IncomingMessage } from 'node:http';
import { createParamDecorator, type ExecutionContext } from '@nestjs/common';
import type { Caller } from './scopes.js';

/** Filled in by whatever accepts a request's token or session. */
export const requestCallers = new WeakMap<IncomingMessage, Caller>();

/** The caller that the route's guard let in. */
export const CurrentCaller = createParamDecorator(
  (_: unknown, context: ExecutionContext): Caller => {
    const caller = requestCallers.get(context.switchToHttp().getRequest());
    if (!caller) throw new Error('A route without a guard has no caller.');
    return caller;
  },
);
