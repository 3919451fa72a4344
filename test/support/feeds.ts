/** An episode. Its `url` is written as it is, so an `&` in it must be escaped. */
export const episode = (guid, url, rest = '') =>
  `<item><title>${guid}</title><guid isPermaLink="false">${guid}</guid>` +
  `<enclosure url="${url}" length="1" type="audio/mpeg"/>${rest}</item>`;

/** One page of a podcast. `links` maps a relation, such as `next`, to its address. */
export function podcast(items, links = {}) {
  const tags = Object.entries(links).map(
    ([rel, href]) => `<atom:link rel="${rel}" href="${href}"/>`,
  );
  return `<rss version="2.0" xmlns:atom="http://www.w3.org/2005/Atom"><channel><title>Goats</title>
${tags.join('')}\n${[items].flat().join('\n')}\n</channel></rss>`;
}

/** A handler for `startOldServer`. */
export const redirectTo = (location) => (_, response) =>
  response.writeHead(302, { location }).end();
