import type { Presentation } from '../http/representation.js';

/** JSON-LD, unless the client names only plain JSON, as both IIIF specifications ask. */
export function jsonLd(context: string, accept = ''): Presentation & { type: string } {
  const wantsPlain = /application\/json/i.test(accept) && !/application\/ld\+json/i.test(accept);
  return {
    type: wantsPlain ? 'application/json' : `application/ld+json;profile="${context}"`,
    vary: 'Accept',
    disposition: 'inline',
    cors: true,
  };
}
