import { detailFields, forEachDetail } from '../../files/file-details.js';
import type { FieldName } from '../../ingest/dialects/dialect.js';
import { shownUrl } from '../../ingest/feeds/url-parameters.js';
import type { IngestOptions } from '../../ingest/ingest-options.js';
import type { IngestView } from '../../ingest/ingest-views.js';
import type { Mapping } from '../../ingest/manifest.js';
import { LABELS, MODES, VISIBILITIES } from '../markup/option-labels.js';
import { isSite } from './site-folders.js';

const FIELD_LABELS: Record<FieldName, string> = {
  source: 'Path or URL',
  id: 'Id',
  size: 'Size',
  md5: 'MD5',
  sha1: 'SHA-1',
  sha256: 'SHA-256',
  sha512: 'SHA-512',
  type: 'Media type',
  modified: 'Modified',
  name: 'File name',
  ...forEachDetail((name) => detailFields[name].label),
  alias: 'Old address',
  private: 'Private',
};

export const fieldLabel = (name: string): string => FIELD_LABELS[name as FieldName];

export function mappingInWords({ entry, fields }: Mapping): string {
  const paths = Object.entries(fields).map(([name, path = '']) => `${fieldLabel(name)}: ${path}`);
  return [`${LABELS.entry}: ${entry}`, ...paths].join('; ');
}

const optionsOf = ({ options }: IngestView): Partial<IngestOptions> => options;

/** By label, the options that an ingest ran with. One that it did not use is `undefined`. */
export function optionsInWords(ingest: IngestView): Record<string, string | undefined> {
  const options = optionsOf(ingest);
  const { linked, publishFeed, replace, baseUrl, mapping } = options;
  const ticked = [
    linked && isSite(ingest) && LABELS.linked,
    publishFeed && ingest.dialect === 'feed' && LABELS.publishFeed,
    replace && LABELS.replace,
  ];
  return {
    'Fetched from': options.url,
    [LABELS.root]: options.root ?? undefined,
    [LABELS.dir]: options.dir,
    [LABELS.mode]: MODES[ingest.mode],
    [LABELS.visibility]: VISIBILITIES[options.visibility ?? ''],
    [LABELS.privateRoles]: options.privateRoles?.join(', '),
    [LABELS.stripPrefix]: options.stripPrefix?.join(', '),
    [LABELS.unlisted]: options.unlisted?.join(', '),
    [LABELS.baseUrl]: baseUrl && shownUrl(baseUrl),
    [LABELS.aliasPrefix]: options.aliasPrefix,
    [LABELS.aliasTemplate]: options.aliasTemplate,
    Mapping: mapping && mappingInWords(mapping),
    Also: ticked.filter(Boolean).join('; '),
  };
}

/** The few options that tell two runs of a manifest apart. */
export function optionsInBrief(ingest: IngestView): string {
  const { root, dir, visibility } = optionsOf(ingest);
  const parts = [
    [root, dir].filter(Boolean).join(': '),
    ingest.mode === 'in-place' && 'In place',
    visibility && VISIBILITIES[visibility],
  ];
  return parts.filter(Boolean).join(' · ');
}
