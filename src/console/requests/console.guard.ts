import { timingSafeEqual } from 'node:crypto';
import {
  Injectable,
  SetMetadata,
  type CanActivate,
  type CustomDecorator,
  type ExecutionContext,
} from '@nestjs/common';
import type { Request } from 'express';
import { isMultipart } from '../../platform/api/multipart.js';
import { needOf } from '../../platform/auth/needs-scope.js';
import { requestCallers } from '../../platform/auth/request-caller.js';
import { requireScope } from '../../platform/auth/scopes.js';
import { zeroByteInId } from '../../platform/errors/common-problems.js';
import { Problem } from '../../platform/errors/problem.js';
import { sessionSecretOf } from '../sign-in/cookie.js';
import { Sessions, type Session } from '../sign-in/sessions.js';
import { readFields, readMultipart } from './form.js';
import { requestState } from './request-state.js';

const OPEN = 'stowage:open-page';
const MAX_OPEN_FORM_BYTES = 16 * 1024;
const MAX_FORM_BYTES = 1024 * 1024;

/** For the pages that sign in. */
export const NeedsNoSession = (): CustomDecorator => SetMetadata(OPEN, true);

/** Requires a session with the route's scope. A change must also carry its CSRF token. */
@Injectable()
export class ConsoleGuard implements CanActivate {
  constructor(private readonly sessions: Sessions) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const request = context.switchToHttp().getRequest<Request>();
    const state = requestState(request);
    const isChange = request.method !== 'GET' && request.method !== 'HEAD';
    if (isChange && isCrossSite(request)) throw csrfFailure();

    if (Reflect.hasMetadata(OPEN, context.getHandler())) {
      if (isChange) state.form = await readFields(request, MAX_OPEN_FORM_BYTES);
      return true;
    }
    state.session = await this.sessions.find(sessionSecretOf(request));
    if (!state.session) throw new Problem('unauthorized', 'Sign in first.');
    requestCallers.set(request, state.session.caller);
    requireScope(state.session.caller, needOf(context));
    if (/%00/.test(request.path)) throw zeroByteInId();
    if (!isChange) return true;

    state.form = await (isMultipart(request)
      ? readMultipart(request)
      : readFields(request, MAX_FORM_BYTES));
    if (!isSame(state.form.values.csrf ?? '', state.session.csrfToken)) throw csrfFailure();
    return true;
  }
}

/** Unlike `Origin`, this needs no comparing with a host name that a proxy may have changed. */
const isCrossSite = ({ headers }: Request): boolean =>
  ['cross-site', 'same-site'].includes(headers['sec-fetch-site'] ?? '');

function isSame(offered: string, expected: string): boolean {
  const [a, b] = [Buffer.from(offered), Buffer.from(expected)];
  return a.length === b.length && timingSafeEqual(a, b);
}

function csrfFailure(): Problem {
  const detail =
    'The form came from another site or an earlier session, so nothing was changed. Reload its page and try again.';
  return new Problem('forbidden', detail);
}

/** The same checks, for a request that carries its CSRF token outside a form. */
export function requireOwnPage(request: Request, session: Session, offered = ''): void {
  if (isCrossSite(request) || !isSame(offered, session.csrfToken)) throw csrfFailure();
}
