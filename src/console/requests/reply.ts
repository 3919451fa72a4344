import type { Request, Response } from 'express';
import { discardBody } from '../../platform/api/problem.filter.js';
import { rightsOf } from '../../platform/auth/scopes.js';
import { assetsPath } from '../asset-files.js';
import { address } from '../markup/address.js';
import { message } from '../markup/components.js';
import { unsentFormOffer } from '../markup/dialogs.js';
import { layout, type View } from '../markup/layout.js';
import { noticesIn, type NoticeName } from './notices.js';
import { requestState } from './request-state.js';
import { withinConsole } from './way-back.js';

const POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'font', 'img', 'media', 'frame', 'connect'].map(
    (kind) => `${kind}-src 'self'`,
  ),
  "form-action 'self'",
  "base-uri 'self'",
  "frame-ancestors 'none'",
].join('; ');

const HEADERS = {
  'Content-Security-Policy': POLICY,
  'Cache-Control': 'no-store',
  'X-Content-Type-Options': 'nosniff',
  'Referrer-Policy': 'same-origin',
};

export interface Redirect {
  /** Relative to `/console/`. */
  location: string;
}

/** What a console route returns. */
export type Reply = (View & { status?: number; notices?: NoticeName[] }) | Redirect;

export const redirect = (
  path: string,
  notices: NoticeName | NoticeName[] = [],
  count?: number,
): Redirect => ({
  location: address(path, { notice: [notices].flat().join(' '), count }),
});

/**
 * The relative path from a request's address to `/console/`. The console writes only relative
 * addresses, so it works under any host name and any prefix that a proxy strips.
 */
function baseOf({ path }: Request): string {
  const depth = path.split('/').length - 3;
  return depth < 0 ? 'console/' : '../'.repeat(depth) || './';
}

/** Sets the status and headers of a reply, and gives its body. */
export function prepareReply(response: Response, reply: Reply): string {
  const request = response.req;
  const base = baseOf(request);
  discardBody(request);
  response.set(HEADERS).type('html');
  if ('location' in reply) {
    response.status(303).location(base + reply.location);
    return '';
  }
  const { session, unsent } = requestState(request);
  response.status(reply.status ?? 200);
  return layout(reply, {
    base,
    here: `./${withinConsole(request.originalUrl)}`,
    assets: assetsPath(),
    caller: session?.caller ?? null,
    notices: unsent
      ? unsentFormOffer(unsent)
      : noticesIn(reply.notices ? { notice: reply.notices.join(' ') } : request.query).map(message),
  }).render(session?.csrfToken, session ? rightsOf(session.caller) : []);
}
