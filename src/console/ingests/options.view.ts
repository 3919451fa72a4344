import { fieldNames } from '../../ingest/dialects/dialect.js';
import type { ManifestError, Matches, Tally } from '../../ingest/manifest.js';
import type { SiteLayout } from '../../ingest/move/site-layout.js';
import { countOf, formatBytes, formatCount } from '../../platform/text/amounts.js';
import { badge, message, panel } from '../markup/components.js';
import {
  checkField,
  fieldError,
  linesField,
  postForm,
  selectField,
  textField,
  type FormState,
} from '../markup/fields.js';
import { html, type Content, type Html } from '../markup/html.js';
import { LABELS, MODES, VISIBILITIES } from '../markup/option-labels.js';
import { CONSENT_FIELD } from './copy-consent.js';
import { OPTIONS_FORM } from './draft.view.js';
import { fieldLabel } from './labels.js';
import { mappingField } from './options-form.js';

export interface OptionsModel {
  form: FormState;
  dialect: string | null;
  /** Given when the prefixes were worked out from the folder. */
  layout: SiteLayout | null;
  roots: { name: string; directory: string }[];
  needsMapping: boolean;
  /** The form shows other options than those that were checked. */
  isEdited: boolean;
  /** Only of the fields whose paths in the form are those that were checked. */
  matches: Matches | null;
  showsMore: boolean;
  /** The in-place files that these options would copy into the store. */
  copiedIn: Tally | undefined;
  canStart: boolean;
}

function matchHint(matches: Matches | null, name: string): Content {
  const count = matches?.fields[name];
  if (!matches?.records || count === undefined) return null;
  const text = `Matched ${formatCount(count)} of ${formatCount(matches.records)}`;
  return count === 0 ? badge(text, 'warning') : text;
}

function mappingFields({ form, matches }: OptionsModel, error: ManifestError | null): Content {
  const repeated = error?.repeatedElements?.map(
    ({ path, count }, at) => html`${at > 0 && ', '}<code>${path}</code> (${formatCount(count)})`,
  );
  return html`<div class="stack">
    ${textField(form, {
      name: mappingField('entry'),
      label: LABELS.entry,
      hint: repeated?.length
        ? html`Elements that repeat: ${repeated}.`
        : html`Such as <code>photos/photo</code>.`,
    })}
    <p class="hint">
      Say where each fact is within that element: <code>child/path</code>, <code>@attribute</code>,
      or <code>.</code> for its own text. Only the path or URL is needed. Start with
      <code>../</code> to read from the element around it, choose by an attribute as in
      <code>url[@access='raw object']</code>, and put <code>|</code> between several paths.
    </p>
    <div class="field-grid">
      ${fieldNames.map((name) => textField(form, { name: mappingField(name), label: fieldLabel(name), hint: matchHint(matches, name) }))}
    </div>
  </div>`;
}

const FOLDER_HINTS: Partial<Record<string, string>> = {
  wxr: 'The old document root or its uploads folder; “.” for the whole root. Leave it empty to download.',
  feed: 'The old document root. Leave it empty to download.',
  folder: 'Every file in it is taken.',
};

function folderHint({ dialect, layout }: OptionsModel): Content {
  const [prefix] = layout?.stripPrefix ?? [];
  if (prefix === undefined) return FOLDER_HINTS[dialect ?? ''] ?? 'Relative paths start here.';
  return html`Addresses under <code>${prefix}</code> are read from here.`;
}

function siteOptions({ form, dialect, layout }: OptionsModel): Content {
  if (dialect !== 'wxr' && dialect !== 'feed') return null;
  const where = layout?.unlisted && html`<code>${layout.unlisted}</code>`;
  const uploadsHint = html`Files in ${where ?? 'it'} that nothing lists.
  ${!where && 'It needs a folder above.'} Scripts are left out, and dumps and denied folders stay
  private.`;
  const isFeed = dialect === 'feed';
  return html`<div class="stack site-options">
    ${checkField(form, {
      name: 'linked',
      label: LABELS.linked,
      hint: isFeed
        ? 'Artwork, transcripts, chapters and further pages.'
        : 'What posts and comments point to on this site. Attachment pages lead to their files.',
    })}
    ${
      isFeed
        ? checkField(form, {
            name: 'publishFeed',
            label: LABELS.publishFeed,
            hint: 'It answers at its old address, with Stowage’s URLs.',
          })
        : checkField(form, {
            name: 'uploads',
            label: 'Take the rest of the uploads folder',
            hint: uploadsHint,
          })
    }
  </div>`;
}

const usualOptions = ({ form, roots }: OptionsModel, dirHint: Content): Html =>
  html`<div class="field-grid wide">
    ${selectField(
      form,
      { name: 'root', label: LABELS.root, hint: 'Where the files are on the server.' },
      roots.map(({ name, directory }) => [name, `${name} (${directory})`]),
    )}
    ${textField(form, { name: 'dir', label: LABELS.dir, hint: dirHint })}
    ${selectField(
      form,
      { name: 'mode', label: LABELS.mode, hint: 'In place makes no second copy.' },
      Object.entries(MODES),
    )}
    ${selectField(
      form,
      { name: 'visibility', label: LABELS.visibility, hint: '“All” changes known files too.' },
      Object.entries(VISIBILITIES),
    )}
  </div>`;

const consent = ({ form, copiedIn }: OptionsModel): Content =>
  copiedIn &&
  html`<div class="stack site-options">
    ${checkField(form, {
      name: CONSENT_FIELD,
      label: `Copy ${countOf(copiedIn.count, 'file')} (${formatBytes(copiedIn.bytes ?? 0)}) into the store`,
      hint: 'They are served in place now. To keep that, choose “In place” above.',
    })}
  </div>`;

const rarerOptions = (form: FormState): Html =>
  html`<div class="stack">
    ${linesField(form, { name: 'stripPrefix', label: LABELS.stripPrefix, hint: 'One a line. A source that starts with one is looked up in the root without it.' })}
    ${linesField(form, { name: 'unlisted', label: LABELS.unlisted, hint: 'One a line, inside the folder above; “.” for all of it.' })}
    <div class="field-grid wide">
      ${textField(form, { name: 'name', label: 'Name', hint: 'A label for the history.' })}
      ${textField(form, { name: 'privateRoles', label: LABELS.privateRoles, hint: html`Such as <code>MASTER,TIFF</code>.` })}
      ${textField(form, { name: 'baseUrl', label: LABELS.baseUrl, hint: 'The base URL of relative sources.' })}
      ${textField(form, { name: 'aliasPrefix', label: LABELS.aliasPrefix, hint: html`Such as <code>/uploads/</code>.` })}
      ${textField(form, { name: 'aliasTemplate', label: LABELS.aliasTemplate, hint: html`Such as <code>/file?id={id}</code> or <code>/archive/{dir}/{path}</code>.` })}
    </div>
    ${checkField(form, { name: 'replace', label: LABELS.replace, hint: 'It may then move an id, change a file’s bytes, or bring back a deleted file.' })}
  </div>`;

export function optionsForm(id: string, model: OptionsModel, error: ManifestError | null): Html {
  const { form, needsMapping, showsMore, canStart } = model;
  const mapping = mappingFields(model, error);
  return postForm(
    `imports/${id}`,
    [
      needsMapping &&
        panel(
          'Mapping',
          { lead: 'Tell Stowage how to read this format, then check again.' },
          mapping,
        ),
      panel('Options', {}, [
        usualOptions(model, folderHint(model)),
        consent(model),
        siteOptions(model),
        html`<details ${showsMore && html`open`}>
          <summary>Downloads, old addresses and replacing</summary>
          ${rarerOptions(form)}
        </details>`,
        !needsMapping &&
          model.dialect !== 'folder' &&
          html`<details>
            <summary>Read it with a mapping of your own</summary>
            ${mapping}
          </details>`,
        fieldError(form, 'options'),
        model.isEdited &&
          message({ tone: 'plain', text: 'Your changes are kept, but have not been checked.' }),
        html`<div class="actions panel-foot">
          <button class="button ${!canStart && 'primary'}" name="do" value="check">
            Check again
          </button>
          ${canStart && html`<button class="button primary" name="do" value="start">Start ingest</button>`}
        </div>`,
      ]),
    ],
    OPTIONS_FORM,
  );
}
