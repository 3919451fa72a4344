// A viewer appends to a service's URL and drops its query, so a page and a link's token go in the
// path: `ID;PAGE:TOKEN`. No file's id has a colon or a semicolon.

export interface Identifier {
  fileId: string;
  /** Counted from 1. */
  page: number;
  token: string | null;
}

export function parseIdentifier(segment: string): Identifier {
  const [, fileId = '', page = 1, token = null] =
    /^(.*?)(?:;([1-9]\d{0,5}))?(?::(.*))?$/s.exec(segment) ?? [];
  return { fileId, page: Number(page), token };
}

export const serviceUrl = (base: string, { fileId, page, token }: Identifier): string =>
  `${base}/iiif/3/${fileId}${page === 1 ? '' : `;${page}`}${token === null ? '' : `:${token}`}`;
