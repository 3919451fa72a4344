import { message } from '../markup/components.js';
import { hidden, postForm, submit, textField, type FormState } from '../markup/fields.js';
import { html } from '../markup/html.js';
import type { View } from '../markup/layout.js';

const tokenField = {
  name: 'token',
  label: 'Token',
  secret: true,
  required: true,
  hint: html`One that you were given, or <code>STOWAGE_TOKEN</code>, or else the file
    <code>token</code> in the data directory.`,
};

const UNSENT =
  'You are signed out, so nothing was saved, uploaded or started. Sign in to go back to the page.';

export function signInView(form: FormState, fault?: string): View {
  const warning = fault ?? (/[?&]notice=unsent\b/.test(form.values.next ?? '') && UNSENT);
  const body = html`<div class="dialog">
    <h1>Sign in</h1>
    ${warning && message({ tone: 'warning', text: warning })}
    ${postForm('sign-in', [hidden('next', form.values.next), textField(form, tokenField), submit('Sign in', 'primary')])}
  </div>`;
  return { title: 'Sign in', body };
}
