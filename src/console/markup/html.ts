import type { Need } from '../../platform/auth/scopes.js';
import type { Content } from '../../platform/text/html.js';

export { csrfToken, Html, html, type Content } from '../../platform/text/html.js';

/** Shown only to a session with this scope, so that no view has to be told who is looking. */
export const onlyFor = (need: Need, content: Content, otherwise?: Content): Content => ({
  need,
  content,
  otherwise,
});
