import type { Element } from '../xml/element.js';
import { readDate } from './dates.js';
import { isUnderRoot, type Candidate, type Dialect } from './dialect.js';
import { decodedHtml } from './html-text.js';
import { unserialize, type PhpValue } from './php-serialized.js';
import { WxrDocument } from './wxr-document.js';

const METADATA = '_wp_attachment_metadata';
const BACKUP_SIZES = '_wp_attachment_backup_sizes';
const ALT = '_wp_attachment_image_alt';
const READ_KEYS = [METADATA, BACKUP_SIZES, ALT];
const UNPUBLISHED = /^(private|trash|draft|auto-draft|pending|future)$/i;
const DATES = ['post_modified_gmt', 'post_date_gmt', 'pubDate'];

/** WordPress's export. */
export const wxr: Dialect = {
  name: 'wxr',
  roots: ['rss'],
  accepts: (root) =>
    [...root.declarations.values()].some((uri) => uri.includes('wordpress.org/export/')),
  isRecord: (path) => isUnderRoot(path, 'channel', 'item'),
  reads: [
    ...['title', 'guid', 'post_type', 'attachment_url', 'post_mime_type', ...DATES],
    ...['status', 'post_password'],
    ...['postmeta/meta_key', 'postmeta/meta_value'],
  ],
  // Page builders keep megabytes in a post's metadata.
  skips(name, parent) {
    if (name === 'postmeta')
      return (parent.childText('post_type') ?? 'attachment') !== 'attachment';
    return name === 'meta_value' && !READ_KEYS.includes(parent.childText('meta_key') ?? ALT);
  },
  heading: {
    title: ['channel/title'],
    description: ['channel/description'],
    metadata: { Language: ['channel/language'], Website: ['channel/link'] },
  },
  document: (context) => new WxrDocument(context),
  adviceWhenEmpty:
    'This WordPress export lists no attachments. In WordPress, open Tools > Export and choose "All content". To take only the files that its posts link to, use the option "linked".',
  candidates(item, warnings) {
    if (item.childText('post_type') !== 'attachment') return [];
    const candidate: Candidate = {
      line: item.line,
      source: item.childText('attachment_url') ?? item.childText('guid'),
      title: decodedHtml(item.childText('title', item.namespace)),
      type: item.childText('post_mime_type'),
      modified: dateOf(item),
      alt: decodedHtml(metaValue(item, ALT)),
      private: isUnpublished(item) ? 'true' : undefined,
    };
    const [metadata, backups] = [METADATA, BACKUP_SIZES].map((key) => {
      const serialized = metaValue(item, key);
      return serialized === undefined ? null : unserialize(serialized);
    });
    const names = renditionNames(metadata, backups);
    const usable = names.filter((name) => !/[/\\]|^\.*$/.test(name));
    const ownName = candidate.source?.split('/').at(-1);
    candidate.renditions = usable.filter((name) => name !== ownName);
    if (metadata === undefined || backups === undefined || usable.length < names.length) {
      const key = backups === undefined ? BACKUP_SIZES : METADATA;
      const detail = `${key} could not be read in full, so resized copies may be missing.`;
      candidate.warnings = [{ code: 'invalid_metadata', detail }];
      warnings.add('invalid_metadata', item.line);
    }
    return [candidate];
  },
};

const isUnpublished = (item: Element): boolean =>
  UNPUBLISHED.test(item.childText('status') ?? '') || item.childText('post_password') !== undefined;

/** WordPress writes year 0, or year -1, for a date that it never set. */
function dateOf(item: Element): string | undefined {
  const dates = DATES.flatMap((name) => item.childText(name) ?? []);
  const set = dates.filter((date) => !/^0000-| -0001 /.test(date));
  return set.find((date) => readDate(date).kind === 'date') ?? set[0];
}

function metaValue(item: Element, key: string): string | undefined {
  return item
    .all('postmeta')
    .filter((meta) => meta.childText('meta_key') === key)
    .flatMap((meta) => meta.childText('meta_value') ?? [])[0];
}

/** An edited picture's earlier files are its backups. `sources` are copies in other formats. */
function renditionNames(metadata: PhpValue | undefined, backups: PhpValue | undefined): string[] {
  const filesOf = (size: PhpValue): unknown[] => [field(size, 'file'), ...sourcesOf(size)];
  const names = [
    ...values(field(metadata, 'sizes')).flatMap(filesOf),
    field(metadata, 'original_image'),
    ...sourcesOf(metadata),
    field(metadata, 'thumb'),
    ...values(backups).flatMap(filesOf),
  ];
  return [...new Set(names.filter((name) => typeof name === 'string'))].filter(Boolean);
}

const sourcesOf = (size: PhpValue | undefined): unknown[] =>
  values(field(size, 'sources')).map((source) => field(source, 'file'));

const field = (value: PhpValue | undefined, key: string): PhpValue | undefined =>
  value instanceof Map ? value.get(key) : undefined;

const values = (value: PhpValue | undefined): PhpValue[] =>
  value instanceof Map ? [...value.values()] : [];
