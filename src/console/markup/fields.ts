import { csrfToken, html, onlyFor, type Content, type Html } from './html.js';
import { icon, type IconName } from './icons.js';

/** What a form shows: its values, and the message beside each field that was refused. */
export interface FormState {
  values: Partial<Record<string, string>>;
  errors: Partial<Record<string, string>>;
}

export const blankForm: FormState = { values: {}, errors: {} };

export interface Field {
  name: string;
  label: string;
  hint?: Content;
}

export const hidden = (name: string, value: Content): Html =>
  html`<input type="hidden" name="${name}" value="${value}" />`;

/** For those that have a value. */
export const hiddenFields = (values: Record<string, string | number | undefined>): Content =>
  Object.entries(values).map(([name, value]) => Boolean(value) && hidden(name, value));

/** First in its form, so that it is checked before any upload is read. */
const csrfField = hidden('csrf', csrfToken);

export const postForm = (action: string, body: Content, id?: string): Html =>
  html`<form method="post" action="${action}" ${id && html`id="${id}"`}>${csrfField}${body}</form>`;

/**
 * One form around all of a page's panels, so that no button leaves another panel's edits behind,
 * even without script. Enter in a field presses the first button, which only saves.
 */
export const pageForm = (action: string, body: Content): Content =>
  onlyFor('edit', postForm(action, [html`<button hidden></button>`, body]), body);

/** A button of a page's form that does more than save. The route sees `name` with this value. */
export const actionButton = (label: string, name: string, value: string): Html =>
  html`<button class="button" name="${name}" value="${value}">${label}</button>`;

/** Its drop zone must come after its other fields, since files are streamed as they arrive. */
export const uploadForm = (action: string, body: Content): Html =>
  html`<form method="post" action="${action}" enctype="multipart/form-data" class="upload">
    ${csrfField}${body}
  </form>`;

export const submit = (
  label: string,
  kind: 'primary' | 'danger' | '' = '',
  symbol?: IconName,
): Html => html`<button class="button ${kind}">${symbol && icon(symbol)}${label}</button>`;

export function fieldError({ errors }: FormState, name: string): Content {
  const error = errors[name];
  return (
    error &&
    html`<p class="field-error" id="${name}-error" role="alert">
      ${icon('alert')}<span>${error}</span>
    </p>`
  );
}

/** The first field that was refused takes the focus, which also scrolls to it. */
function controlAttributes({ errors }: FormState, { name, hint }: Field): Html {
  const notes = [...(hint ? [`${name}-hint`] : []), ...(errors[name] ? [`${name}-error`] : [])];
  return html`id="${name}-field" name="${name}"
  ${notes.length > 0 && html`aria-describedby="${notes.join(' ')}"`}
  ${errors[name] && html`aria-invalid="true" autofocus`}`;
}

const hintOf = ({ name, hint }: Field): Content =>
  hint && html`<p class="hint" id="${name}-hint">${hint}</p>`;

const labelled = (form: FormState, field: Field, control: Html): Html =>
  html`<div class="field">
    <label for="${field.name}-field">${field.label}</label>
    ${control} ${fieldError(form, field.name)} ${hintOf(field)}
  </div>`;

interface TextField extends Field {
  placeholder?: string;
  required?: boolean;
  secret?: boolean;
}

export function textField(form: FormState, field: TextField): Html {
  const { name, placeholder, required, secret } = field;
  const kind = secret
    ? html`type="password" autocomplete="current-password"`
    : html`type="text" autocomplete="off" value="${form.values[name]}"`;
  const control = html`<input
    ${controlAttributes(form, field)}
    ${kind}
    ${placeholder && html`placeholder="${placeholder}"`}
    ${required && html`required`}
  />`;
  return labelled(form, field, control);
}

export function linesField(form: FormState, field: Field): Html {
  // prettier-ignore
  const control = html`<textarea ${controlAttributes(form, field)} rows="2">\n${form.values[field.name]}</textarea>`;
  return labelled(form, field, control);
}

type Choices = readonly (readonly [value: string, label: string])[];

const choiceOptions = (choices: Choices, chosen?: string): Html[] =>
  choices.map(
    ([value, label]) =>
      html`<option value="${value}" ${value === chosen && html`selected`}>${label}</option>`,
  );

export function selectField(form: FormState, field: Field, choices: Choices): Html {
  const options = choiceOptions(choices, form.values[field.name]);
  return labelled(
    form,
    field,
    html`<select ${controlAttributes(form, field)}>
      ${options}
    </select>`,
  );
}

export const checkField = (form: FormState, field: Field): Html =>
  html`<div class="field check">
    <input
      type="checkbox"
      ${controlAttributes(form, field)}
      value="true"
      ${form.values[field.name] === 'true' && html`checked`}
    />
    <label for="${field.name}-field">${field.label}</label>
    ${fieldError(form, field.name)} ${hintOf(field)}
  </div>`;

interface DropZone extends Field {
  button: string;
  multiple?: boolean;
  /**
   * For an upload that cannot be undone, at the end of a `pageForm`. The file is sent only by the
   * zone's own button, and to this address.
   */
  action?: string;
}

export const dropZone = (form: FormState, zone: DropZone): Html =>
  html`<div class="drop-zone" ${!zone.action && html`data-sends-at-once`}>
      ${icon('upload')}
      <div class="drop-text">
        <label for="${zone.name}-field">${zone.label}</label>
        ${hintOf(zone)}
      </div>
      <input
        type="file"
        ${controlAttributes(form, zone)}
        ${!zone.action && html`required`}
        ${zone.multiple && html`multiple`}
      />
      ${zone.action ? html`<button class="button" formaction="${zone.action}" formenctype="multipart/form-data">${zone.button}</button>` : submit(zone.button, 'primary')}
      <progress aria-label="Upload" hidden></progress>
    </div>
    ${fieldError(form, zone.name)}`;
