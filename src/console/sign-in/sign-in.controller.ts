import { Get, Post, Query, Req, Res } from '@nestjs/common';
import type { Request, Response } from 'express';
import { z } from 'zod';
import { Callers } from '../../platform/auth/callers.js';
import { NeedsScope } from '../../platform/auth/needs-scope.js';
import { requestCallers } from '../../platform/auth/request-caller.js';
import { allows, type Caller } from '../../platform/auth/scopes.js';
import { PublicUrl } from '../../platform/config/public-url.js';
import { homeOf } from '../markup/layout.js';
import { ConsoleController } from '../requests/console-controller.js';
import { NeedsNoSession } from '../requests/console.guard.js';
import type { Form } from '../requests/form.js';
import { redirect, type Reply } from '../requests/reply.js';
import { PostedForm } from '../requests/request-state.js';
import { isConsolePage } from '../requests/way-back.js';
import { clientKey } from './client-key.js';
import { sessionSecretOf, setSessionCookie } from './cookie.js';
import { SESSION_SECONDS, Sessions } from './sessions.js';
import { signInView } from './sign-in.view.js';
import { Throttle } from './throttle.js';

const signInQuery = z.object({ link: z.string().optional(), next: z.string().optional() });

@ConsoleController()
export class SignInController {
  private readonly throttle = new Throttle();

  constructor(
    private readonly sessions: Sessions,
    private readonly callers: Callers,
    private readonly publicUrl: PublicUrl,
  ) {}

  @Get('sign-in')
  @NeedsNoSession()
  async show(
    @Query({ schema: signInQuery }) { link, next }: z.infer<typeof signInQuery>,
    @Req() request: Request,
    @Res({ passthrough: true }) response: Response,
  ): Promise<Reply> {
    // Link checkers send HEAD, which must not use the link up.
    const maker = link && request.method === 'GET' && (await this.sessions.useLink(link));
    if (maker) return this.startSession(maker, response, next);
    const session = await this.sessions.find(sessionSecretOf(request));
    if (session) return redirect(destination(session.caller, next));
    const form = { values: { next }, errors: {} };
    if (!link) return signInView(form);
    const warning = 'That link has been used or has expired. Sign in with the token.';
    return { ...signInView(form, warning), status: 403 };
  }

  @Post('sign-in')
  @NeedsNoSession()
  async signIn(
    @PostedForm() { values: { token = '', next } }: Form,
    @Req() request: Request,
    @Res({ passthrough: true }) response: Response,
  ): Promise<Reply> {
    const refuse = (status: number, why: string): Reply => ({
      ...signInView({ values: { next }, errors: { token: why } }),
      status,
    });
    // Nothing is awaited between the throttle's check and its count, so guesses cannot race it.
    const caller = await this.callers.bySecret(token.trim());
    const client = clientKey(request.ip ?? '');
    const wait = this.throttle.secondsToWait(client);
    if (wait > 0) {
      response.setHeader('Retry-After', wait);
      return refuse(429, `Too many wrong tokens. Try again in ${wait} s.`);
    }
    if (caller && allows(caller, 'any')) return this.startSession(caller, response, next);
    this.throttle.noteFailure(client);
    return refuse(
      403,
      "That is not the administrator's token, nor a named token that still works.",
    );
  }

  @Post('sign-out')
  @NeedsScope('any')
  async signOut(
    @Req() request: Request,
    @Res({ passthrough: true }) response: Response,
  ): Promise<Reply> {
    await this.sessions.end(sessionSecretOf(request));
    setSessionCookie(response, '', 0, this.publicUrl.base);
    return redirect('sign-in', 'signed-out');
  }

  private async startSession(caller: Caller, response: Response, next?: string): Promise<Reply> {
    requestCallers.set(response.req, caller);
    const { secret } = await this.sessions.start(caller);
    setSessionCookie(response, secret, SESSION_SECONDS, this.publicUrl.base);
    return redirect(destination(caller, next));
  }
}

function destination(caller: Caller, next = ''): string {
  const home = homeOf(caller);
  const mayOpen = allows(caller, 'read') || next.startsWith(`${home}?`);
  return isConsolePage(next) && mayOpen ? next : home;
}
