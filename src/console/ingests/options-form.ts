import { invalidRequest, parseFields } from '../../platform/api/fields.js';
import { fieldNames } from '../../ingest/dialects/dialect.js';
import { parseMapping } from '../../ingest/dialects/mapping.js';
import {
  ingestOptionsSchema,
  type GivenOptions,
  type IngestOptions,
} from '../../ingest/ingest-options.js';
import type { Mapping } from '../../ingest/manifest.js';
import type { SiteLayout } from '../../ingest/move/site-layout.js';
import { errorMessage } from '../../platform/errors/problem.js';
import type { Values } from '../requests/form.js';
import { CONSENT_FIELD } from './copy-consent.js';

const PLAIN_OPTIONS = [
  'root',
  'dir',
  'mode',
  'baseUrl',
  'aliasPrefix',
  'aliasTemplate',
  'visibility',
  'privateRoles',
  'replace',
  'linked',
  'publishFeed',
  'name',
] as const;

export const mappingField = (name: string): string => `mapping-${name}`;

export const optionFields = [
  'options',
  CONSENT_FIELD,
  ...PLAIN_OPTIONS,
  'stripPrefix',
  'unlisted',
  ...['entry', ...fieldNames].map(mappingField),
] as const;

/** Whether the options' prefixes are those that their folder implies. */
export const followsLayout = ({ stripPrefix }: IngestOptions, layout: SiteLayout): boolean =>
  stripPrefix.length === layout.stripPrefix.length &&
  stripPrefix.every((prefix) => layout.stripPrefix.includes(prefix));

/** What came from `layout` is left out, so that it is worked out anew if the folder changes. */
export function optionValues(
  options: IngestOptions,
  layout: SiteLayout | null,
  suggestion?: Mapping,
): Values {
  const { stripPrefix, unlisted = [], folderUrl } = options;
  const isImplied = layout !== null && followsLayout(options, layout);
  const uploads = isImplied ? layout.unlisted : undefined;
  const takesUploads =
    uploads === undefined ? isImplied || stripPrefix.length === 0 : unlisted.includes(uploads);
  // The first prefix gives unlisted files their addresses.
  const prefixes = new Set([folderUrl ?? [], stripPrefix].flat());
  const mapping = options.mapping ?? suggestion;
  const paths = Object.entries(mapping ? { entry: mapping.entry, ...mapping.fields } : {});
  return {
    ...Object.fromEntries(PLAIN_OPTIONS.map((name) => [name, String(options[name] ?? '')])),
    ...Object.fromEntries(paths.map(([name, path]) => [mappingField(name), path])),
    stripPrefix: isImplied ? '' : [...prefixes].join('\n'),
    unlisted: unlisted.filter((folder) => folder !== uploads).join('\n'),
    uploads: String(takesUploads),
  };
}

/** What a posted form holds of options. */
export const draftOf = (values: Values): Values =>
  filled([...optionFields, 'uploads'], (name) => values[name]);

/** Whether a draft differs from the values that its form began with. */
export function isEdited(draft: Values, checked: Values, dialect: string | null): boolean {
  const siteFields = { wxr: ['linked', 'uploads'], feed: ['linked', 'publishFeed'] }[dialect ?? ''];
  const shown = optionFields.filter((name) => name !== 'linked' && name !== 'publishFeed');
  const valueOf = (values: Values, name: string): string =>
    values[name] === 'false' ? '' : linesOf(values[name]).join('\n');
  return [...shown, ...(siteFields ?? [])].some(
    (name) => name !== CONSENT_FIELD && valueOf(draft, name) !== valueOf(checked, name),
  );
}

/** An empty field is an option left out. */
export function givenOptions(values: Values): GivenOptions {
  return parseFields(ingestOptionsSchema, {
    ...filled(PLAIN_OPTIONS, (name) => values[name]),
    // The form always names a mode, and only an ingest without one warns of what it copies.
    ...(values.mode === 'copy' && { mode: undefined }),
    stripPrefix: linesOf(values.stripPrefix),
    unlisted: linesOf(values.unlisted),
    mapping: givenMapping(values),
  });
}

const linesOf = (text = ''): string[] =>
  text
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);

function filled(
  names: readonly string[],
  valueOf: (name: string) => string | undefined,
): Record<string, string> {
  const pairs = names.map((name): [string, string] => [name, valueOf(name)?.trim() ?? '']);
  return Object.fromEntries(pairs.filter(([, value]) => value !== ''));
}

function givenMapping(values: Values): string | undefined {
  const paths = filled(['entry', ...fieldNames], (name) => values[mappingField(name)]);
  if (Object.keys(paths).length === 0) return undefined;
  const { entry = '', ...fields } = paths;
  // Each part is validated with valid stand-ins for the rest, so that an error names its own field.
  const trials = Object.entries({ source: '', ...fields }).map(
    ([name, path]): [string, Mapping] => [
      name,
      { entry: 'entry', fields: { source: '.', [name]: path } },
    ],
  );
  trials.unshift(['entry', { entry, fields: { source: '.' } }]);
  const issues = trials.flatMap(([name, trial]) => {
    const message = mappingError(trial);
    return message === null ? [] : [{ path: [mappingField(name)], message }];
  });
  if (issues.length > 0) throw invalidRequest(issues);
  return JSON.stringify({ entry, fields });
}

function mappingError(mapping: Mapping): string | null {
  try {
    parseMapping(JSON.stringify(mapping));
    return null;
  } catch (error) {
    // The message names its field as JSON has it, and here it stands beside that field.
    return errorMessage(error).replace(/^("entry"|The field "\w+") must/, 'This must');
  }
}
