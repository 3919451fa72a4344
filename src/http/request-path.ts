/** A request's path without its query, which may hold a link's token and must not be logged. */
export const pathOf = (request: { url?: string }): string => request.url?.split('?', 1)[0] ?? '';
