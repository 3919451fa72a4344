import type { RequestHandler } from 'express';

const PREFLIGHT_HEADERS = {
  'Access-Control-Allow-Methods': 'GET, HEAD, POST, PUT, PATCH, DELETE',
  // The wildcard does not cover `Authorization`.
  'Access-Control-Allow-Headers': 'Authorization, Content-Type, If-Match, *',
  'Access-Control-Max-Age': '600',
};

/**
 * Lets pages on these origins call the API. Credentials are never allowed, since the API takes no
 * cookies: a page must send a token.
 */
export function apiCors(origins: readonly string[]): RequestHandler {
  const isOpen = origins.includes('*');
  return ({ method, headers }, response, next) => {
    const { origin } = headers;
    response.vary('Origin');
    if (origin !== undefined && (isOpen || origins.includes(origin))) {
      response.setHeader('Access-Control-Allow-Origin', isOpen ? '*' : origin);
      // A preflight never carries a token, so it is answered before any guard.
      if (method === 'OPTIONS' && headers['access-control-request-method'] !== undefined) {
        response.writeHead(204, PREFLIGHT_HEADERS).end();
        return;
      }
      response.setHeader('Access-Control-Expose-Headers', '*');
    }
    next();
  };
}
