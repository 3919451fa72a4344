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

export function signInView(form: FormState, warning?: string): View {
  const body = html`<div class="dialog">
    <h1>Sign in</h1>
    ${warning && message({ tone: 'warning', text: warning })}
    ${postForm('sign-in', [hidden('next', form.values.next), textField(form, tokenField), submit('Sign in', 'primary')])}
  </div>`;
  return { title: 'Sign in', body };
}
