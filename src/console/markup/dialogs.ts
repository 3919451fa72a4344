import type { Problem } from '../../platform/errors/problem.js';
import { linkButton } from './components.js';
import { postForm, submit } from './fields.js';
import { html, onlyFor, type Content } from './html.js';
import { icon } from './icons.js';
import type { View } from './layout.js';

export interface Confirmation {
  title: string;
  consequence: Content;
  button: string;
  action: string;
  cancel: string;
}

/** Asks before something that cannot be undone. */
export function confirmView(section: View['section'], question: Confirmation): View {
  const { title, consequence, button, action, cancel } = question;
  const buttons = html`<div class="actions">
    ${submit(button, 'danger')} ${linkButton('Cancel', cancel)}
  </div>`;
  const body = html`<div class="dialog">
    ${icon('alert')}
    <h1>${title}</h1>
    <p>${consequence}</p>
    ${postForm(action, buttons)}
  </div>`;
  return { title, section, body };
}

export function problemView({ title, detail }: Problem): View {
  const body = html`<div class="dialog">
    ${icon('alert')}
    <h1>${title}</h1>
    <p>${detail}</p>
    <div class="actions">
      ${onlyFor('read', linkButton('Go to the library', 'library'), linkButton('Go to the start', './'))}
    </div>
  </div>`;
  return { title, body };
}
