import type { Request, Response } from 'express';
import { discardBody } from '../../platform/api/problem.filter.js';
import { rightsOf } from '../../platform/auth/scopes.js';
import { assetsPath } from '../asset-files.js';
import { address } from '../markup/address.js';
import { layout, type View } from '../markup/layout.js';
import { noticeIn, type NoticeName } from './notices.js';
import { requestState } from './request-state.js';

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
export type Reply = (View & { status?: number }) | Redirect;

export const redirect = (path: string, notice?: NoticeName, count?: number): Redirect => ({
  location: address(path, { notice, count }),
});

/**
 * The relative path from a request's address to `/console/`. The console writes only relative
 * addresses, so it works under any host name and any prefix that a proxy strips.
 */
function baseOf({ path }: Request): string {
  const depth = path.split('/').length - 3;
  return depth < 0 ? 'console/' : '../'.repeat(depth) || './';
}

/** A request's own address, relative to `/console/`. */
export const currentAddress = ({ originalUrl }: Request): string =>
  `./${originalUrl.replace(/^.*?\/console\/?/, '')}`;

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
  const { session } = requestState(request);
  response.status(reply.status ?? 200);
  return layout(reply, {
    base,
    here: currentAddress(request),
    assets: assetsPath(),
    caller: session?.caller ?? null,
    notice: noticeIn(request.query),
  }).render(session?.csrfToken, session ? rightsOf(session.caller) : []);
}
