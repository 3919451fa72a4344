import type { Caller } from '../../platform/auth/scopes.js';
import { formatBytes } from '../../platform/text/amounts.js';
import { heading } from '../markup/components.js';
import { dropZone, selectField, uploadForm, type FormState } from '../markup/fields.js';
import { html, type Html } from '../markup/html.js';
import type { View } from '../markup/layout.js';

const VISIBILITIES = [
  ['public', 'Public'],
  ['private', 'Private'],
] as const;

/** `only` leaves no other visibility to choose. */
export const uploader = (action: string, form: FormState, only?: Caller['visibility']): Html =>
  html`<div class="upload-strip">
    ${uploadForm(action, [
      selectField(
        form,
        { name: 'visibility', label: 'Upload as' },
        VISIBILITIES.filter(([value]) => value === (only ?? value)),
      ),
      dropZone(form, { name: 'files', label: 'Drop files here', button: 'Upload', multiple: true }),
    ])}
  </div>`;

export function uploadView({ maxBytes, visibility }: Caller, form: FormState): View {
  const lead = maxBytes !== null && `Each file can be up to ${formatBytes(maxBytes)}.`;
  return {
    title: 'Upload',
    body: [heading('Upload', { lead }), uploader('upload', form, visibility)],
  };
}
