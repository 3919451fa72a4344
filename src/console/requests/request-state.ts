import { createParamDecorator, type ExecutionContext } from '@nestjs/common';
import type { Request } from 'express';
import type { UnsentForm } from '../markup/dialogs.js';
import type { Session } from '../sign-in/sessions.js';
import type { Form } from './form.js';

/** What the guard found out about a request. */
export interface RequestState {
  session: Session | null;
  form: Form;
  /** The form does not carry this session's CSRF token. */
  isStale?: boolean;
  /** What an earlier session failed to send from this page. */
  unsent?: UnsentForm | null;
}

const states = new WeakMap<Request, RequestState>();

export function requestState(request: Request): RequestState {
  let state = states.get(request);
  if (!state) states.set(request, (state = { session: null, form: { values: {}, files: [] } }));
  return state;
}

/** The form that was posted, after the CSRF check. */
export const PostedForm = createParamDecorator(
  (_: unknown, context: ExecutionContext): Form =>
    requestState(context.switchToHttp().getRequest()).form,
);
