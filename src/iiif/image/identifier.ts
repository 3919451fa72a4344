// A viewer appends to a service's URL and drops its query, so a link's token goes in the path.
// No file's id has a colon.

export interface Identifier {
  fileId: string;
  token: string | null;
}

export function parseIdentifier(segment: string): Identifier {
  const colon = segment.indexOf(':');
  if (colon < 0) return { fileId: segment, token: null };
  return { fileId: segment.slice(0, colon), token: segment.slice(colon + 1) };
}

export const serviceUrl = (base: string, { fileId, token }: Identifier): string =>
  `${base}/iiif/3/${fileId}${token === null ? '' : `:${token}`}`;
