import { createHash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { ProblemForm } from '../platform/api/send-problem.js';
import type { Problem } from '../platform/errors/problem.js';
import { html } from '../platform/text/html.js';

const FOR_PROGRAMS = /^\/(?:api|health\/(?:live|ready)|metrics)(?:[/?]|$)/;

// prettier-ignore
const STYLE = html`body{max-width:34rem;margin:15vh auto;padding:0 1.5rem;font:1rem/1.5 system-ui,sans-serif;overflow-wrap:anywhere}h1{font-size:1.5rem}`;
const STYLE_HASH = createHash('sha256').update(STYLE.render()).digest('base64');

const PAGE_HEADERS = {
  'Content-Type': 'text/html; charset=utf-8',
  'Content-Security-Policy': `default-src 'none'; img-src data:; style-src 'sha256-${STYLE_HASH}'`,
  'Referrer-Policy': 'no-referrer',
};

/** Many libraries ask for `text/html`. Only a browser that opens an address also names XHTML. */
function isNavigation({ headers }: IncomingMessage): boolean {
  const accepted = (headers.accept ?? '')
    .toLowerCase()
    .split(',')
    .filter((range) => !/;\s*q=0(\.0*)?\s*(;|$)/.test(range))
    .map((range) => range.split(';', 1)[0]?.trim());
  return accepted.includes('application/xhtml+xml');
}

// prettier-ignore
const page = ({ title, detail, status }: Problem): string =>
  html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<link rel="icon" href="data:,">
<title>${title}</title>
<style>${STYLE}</style>
<main><h1>${title}</h1><p>${detail}</p><p><small>Error ${status}</small></p></main>
</html>
`.render();

/** On public routes, a visitor gets a plain page and a program gets the problem. */
export const problemPage: ProblemForm = (request, problem) => {
  if (FOR_PROGRAMS.test(request.originalUrl)) return null;
  request.res?.vary('Accept');
  return isNavigation(request) ? { body: page(problem), headers: PAGE_HEADERS } : null;
};
