import type { IncomingMessage, ServerResponse } from 'node:http';
import {
  Injectable,
  SetMetadata,
  type CanActivate,
  type CustomDecorator,
  type ExecutionContext,
} from '@nestjs/common';
import { Problem } from '../errors/problem.js';
import { Callers } from './callers.js';
import { needOf } from './needs-scope.js';
import { requestCallers } from './request-caller.js';
import { requireScope } from './scopes.js';

const LINK_TOKEN_ALLOWED = 'stowage:link-token';

/** Opens a route to `STOWAGE_LINK_TOKEN` as well. */
export const AllowLinkToken = (): CustomDecorator => SetMetadata(LINK_TOKEN_ALLOWED, true);

/** Requires a bearer token with the scope that the route needs. */
@Injectable()
export class TokenGuard implements CanActivate {
  constructor(private readonly callers: Callers) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const request = context.switchToHttp().getRequest<IncomingMessage>();
    const { authorization, expect } = request.headers;
    const caller = await this.callers.byHeader(authorization);
    if (!caller) throw unauthorized(authorization !== undefined);
    requestCallers.set(request, caller);
    const takesLinkToken = Reflect.hasMetadata(LINK_TOKEN_ALLOWED, context.getHandler());
    if (caller.scope !== 'link' || !takesLinkToken) requireScope(caller, needOf(context));
    // The server leaves this to us, so that a refused client sends no body.
    if (expect !== undefined && request.httpVersion === '1.1') {
      context.switchToHttp().getResponse<ServerResponse>().writeContinue();
    }
    return true;
  }
}

function unauthorized(wasOffered: boolean): Problem {
  const cause = wasOffered ? 'The token is wrong, has expired or was revoked. ' : '';
  return new Problem(
    'unauthorized',
    `${cause}Send "Authorization: Bearer <token>". The administrator's token is STOWAGE_TOKEN, or else the file "token" in the data directory.`,
    { headers: { 'WWW-Authenticate': 'Bearer realm="stowage"' } },
  );
}
