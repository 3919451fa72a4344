import type { Request } from 'express';

/** A relative address that starts with a plain name cannot lead to another site. */
const CONSOLE_PAGE = /^[a-z]+(\/(?!\.+(?:[/?]|$))[\w.~-]+)*(\?[!-~]*)?$/;

/** The page of one thing, or else of a list, at the start of a form's address. */
const OWNING_PAGE = /^(?:files|collections|imports|audits)\/[^/]+|^[a-z]+/;

/** A refused form is shown at the address that it was sent to, which may not be a page. */
const NO_PAGE = /(?<=^files\/[^/]+)\/(?:addresses|content)$|(?<=^imports)\/(?:url|folder)$/;

/** `address` is relative to `/console/`. */
export const isConsolePage = (address: string): boolean => CONSOLE_PAGE.test(address);

export const withinConsole = (path: string): string => path.replace(/^.*?\/console\/?/, '');

/** The page that a form was sent from, without the notice that it showed. */
export function wayBack({ headers, path }: Request): string {
  const from = URL.parse(headers.referer ?? '');
  for (const name of ['notice', 'count', 'unsent']) from?.searchParams.delete(name);
  const page = from ? withinConsole(from.pathname).replace(NO_PAGE, '') + from.search : '';
  if (isConsolePage(page)) return page;
  const owner = OWNING_PAGE.exec(withinConsole(path).replace(NO_PAGE, ''))?.[0];
  return owner === undefined || path.endsWith('/sign-out') ? 'library' : owner;
}
