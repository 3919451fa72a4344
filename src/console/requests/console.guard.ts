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
import { isSameSecret, Sessions, type Session } from '../sign-in/sessions.js';
import { readFields, readMultipart } from './form.js';
import { requestState } from './request-state.js';
import { UnsentForms } from './unsent-forms.js';

const OPEN = 'stowage:open-page';
const MAX_OPEN_FORM_BYTES = 16 * 1024;
const MAX_FORM_BYTES = 1024 * 1024;

/** For the pages that sign in. */
export const NeedsNoSession = (): CustomDecorator => SetMetadata(OPEN, true);

/** Requires a session with the route's scope. A change must also carry its CSRF token. */
@Injectable()
export class ConsoleGuard implements CanActivate {
  constructor(
    private readonly sessions: Sessions,
    private readonly unsent: UnsentForms,
  ) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const request = context.switchToHttp().getRequest<Request>();
    const state = requestState(request);
    const isChange = request.method !== 'GET' && request.method !== 'HEAD';
    if (isChange && isCrossSite(request)) throw crossSite();

    if (Reflect.hasMetadata(OPEN, context.getHandler())) {
      if (isChange) state.form = await readFields(request, MAX_OPEN_FORM_BYTES);
      return true;
    }
    state.session = await this.sessions.find(sessionSecretOf(request));
    if (!state.session) {
      // The form is kept if it can be. One that is too long must still lead to signing in.
      if (isChange && !isMultipart(request)) {
        state.form = await readFields(request, MAX_OPEN_FORM_BYTES).catch(() => state.form);
      }
      throw new Problem('unauthorized', 'Sign in first.');
    }
    requestCallers.set(request, state.session.caller);
    requireScope(state.session.caller, needOf(context));
    if (/%00/.test(request.path)) throw zeroByteInId();
    if (!isChange) {
      state.unsent = this.unsent.open(request.query.unsent, state.session.caller);
      return true;
    }

    state.form = await (isMultipart(request)
      ? readMultipart(request)
      : readFields(request, MAX_FORM_BYTES));
    if (isSameSecret(state.form.values.csrf ?? '', state.session.csrfToken)) return true;
    state.isStale = true;
    throw staleForm();
  }
}

/** Unlike `Origin`, this needs no comparing with a host name that a proxy may have changed. */
const isCrossSite = ({ headers }: Request): boolean =>
  ['cross-site', 'same-site'].includes(headers['sec-fetch-site'] ?? '');

const crossSite = (): Problem =>
  new Problem('forbidden', 'The form came from another site, so nothing was changed.');

const staleForm = (): Problem =>
  new Problem(
    'forbidden',
    'The form is from an earlier session, so nothing was changed. Go back to its page, and send it again from there.',
  );

/** The same checks, for a request that carries its CSRF token outside a form. */
export function requireOwnPage(request: Request, session: Session, offered = ''): void {
  if (isCrossSite(request)) throw crossSite();
  if (!isSameSecret(offered, session.csrfToken)) throw staleForm();
}
