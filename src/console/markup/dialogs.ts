import type { Problem } from '../../platform/errors/problem.js';
import { linkButton, message } from './components.js';
import { hidden, postForm, submit, type FormState } from './fields.js';
import { html, onlyFor, type Content, type Html } from './html.js';
import { icon } from './icons.js';
import type { View } from './layout.js';
import { inFormWords } from './wording.js';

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

export interface UnsentForm {
  action: string;
  values: FormState['values'];
}

export function unsentFormOffer({ action, values }: UnsentForm): Html {
  const text =
    'Nothing was saved or started, because you had been signed out. The page below does not show what you entered, but it is kept.';
  return postForm(action, [
    message({ tone: 'warning', text }),
    Object.entries(values).map(([name, value]) => hidden(name, value)),
    html`<div class="actions">${submit('Send it again', 'primary')}</div>`,
  ]);
}

/** `back` is the page of the form that failed. */
export function problemView({ title, detail }: Problem, back: string | null): View {
  const body = html`<div class="dialog">
    ${icon('alert')}
    <h1>${title}</h1>
    <p>${inFormWords(detail)}</p>
    <div class="actions">
      ${back && linkButton('Go back', back)}
      ${onlyFor('read', linkButton('Go to the library', 'library'), linkButton('Go to the start', './'))}
    </div>
  </div>`;
  return { title, body };
}
