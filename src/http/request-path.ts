/** A request's path without what must not be logged: a link's token, in its query or its path. */
export const pathOf = (request: { url?: string }): string =>
  (request.url?.split('?', 1)[0] ?? '')
    .replace(/(\/collections\/\w+)\.[^/]*/i, '$1.link')
    .replace(/(\/iiif\/3\/[^/:]*?)(?::|%3a)[^/]*/i, '$1:link');
