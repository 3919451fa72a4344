import { expiresInQuery } from '../../platform/auth/link-schemas.js';
import { address } from '../markup/address.js';
import type { Values } from '../requests/form.js';
import type { NoticeName } from '../requests/notices.js';
import { redirect, type Redirect } from '../requests/reply.js';

const USUAL_LIFETIME = '86400';

/** `expiresIn` makes a link, and `lasts` only keeps that choice for a later one. */
export const linkFields = { expiresIn: expiresInQuery, lasts: expiresInQuery };

export interface LinkQuery {
  expiresIn?: number;
  lasts?: number;
}

export const linkValues = ({ expiresIn, lasts }: LinkQuery): Values => ({
  expiresIn: String(expiresIn ?? lasts ?? USUAL_LIFETIME),
});

/** Back to the page of a file or a collection after its form, with a new link if one was asked for. */
export function backTo(
  page: string,
  { expiresIn = USUAL_LIFETIME, do: action }: Values,
  notices: NoticeName[],
  count?: number,
): Redirect {
  if (action !== 'link') {
    const lasts = expiresIn === USUAL_LIFETIME ? null : expiresIn;
    return redirect(address(page, { lasts }), notices, count);
  }
  const withLink = address(page, { expiresIn });
  // Notices are at the top, which a jump to the link would hide.
  return notices.length > 0
    ? redirect(withLink, [...notices, 'link-made'], count)
    : { location: `${withLink}#links` };
}
