import type { IncomingMessage } from 'node:http';
import {
  Injectable,
  SetMetadata,
  type CanActivate,
  type CustomDecorator,
  type ExecutionContext,
} from '@nestjs/common';
import { Problem } from '../errors/problem.js';
import { Tokens } from './tokens.js';

const LINK_TOKEN_ALLOWED = 'stowage:link-token';

/** Opens a route to `STOWAGE_LINK_TOKEN` as well. */
export const AllowLinkToken = (): CustomDecorator => SetMetadata(LINK_TOKEN_ALLOWED, true);

@Injectable()
export class TokenGuard implements CanActivate {
  constructor(private readonly tokens: Tokens) {}

  canActivate(context: ExecutionContext): boolean {
    const { headers } = context.switchToHttp().getRequest<IncomingMessage>();
    const role = this.tokens.roleOfHeader(headers.authorization);
    if (role === null) {
      throw new Problem(
        'unauthorized',
        'Send "Authorization: Bearer <token>". The token is STOWAGE_TOKEN, or else the file "token" in the data directory.',
        { headers: { 'WWW-Authenticate': 'Bearer realm="stowage"' } },
      );
    }
    if (role === 'link' && !Reflect.hasMetadata(LINK_TOKEN_ALLOWED, context.getHandler())) {
      throw new Problem(
        'forbidden',
        "The link token can only make links and embed markup. Use the administrator's token.",
      );
    }
    return true;
  }
}
