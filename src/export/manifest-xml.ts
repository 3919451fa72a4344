import type {
  Collection,
  CollectionFileRow,
  PartFileRow,
  PartRow,
} from '../collections/collection.entity.js';
import type { AliasRow } from '../files/aliases/alias.entity.js';
import { detailNames } from '../files/file-details.js';
import type { FileRow } from '../files/file.entity.js';
import { EXPORT_VERSION } from '../ingest/exported/export-format.js';
import { escapeText, startTagXml } from '../ingest/feeds/xml-text.js';
import { isoTime } from '../platform/api/fields.js';

// The records of an export's manifest. `src/ingest/dialects/exported.ts` reads them.

type Fields = Record<string, string | number | null>;

/** What XML 1.0 cannot hold, or a reader would trim, drop or take for a missing value. */
const NEEDS_JSON = /^$|^[ \t\n]|[ \t\n]$|[^\t\n\x20-\uFFFD]/;
/** Longer values, and those of several lines, read better as elements. */
const FITS_ATTRIBUTE = /^[^\t\n]{1,250}$/;

export const manifestStart = (installation: string): string =>
  `<?xml version="1.0" encoding="UTF-8"?>\n<manifest export="${EXPORT_VERSION}" installation="${installation}">\n`;

export const MANIFEST_END = '</manifest>\n';

export function fileXml(file: FileRow, path: string, aliases: AliasRow[]): string {
  const fields = {
    id: file.id,
    path,
    visibility: file.visibility,
    'rendition-of': file.renditionOf,
    name: file.name,
    type: file.contentType,
    // A size of zero would be read as unknown, with a warning.
    size: file.size || null,
    sha256: file.sha256,
    modified: isoTime(file.modifiedAt),
    created: isoTime(file.createdAt),
    disposition: file.disposition,
    'max-age': file.maxAge,
    'first-source': file.source,
  };
  return record('file', fields, [
    ...detailNames.flatMap((name) => textElement(name, file[name])),
    ...aliases.flatMap(({ host, path, seq }) =>
      element('address', { host: host || null, path, order: seq }),
    ),
  ]);
}

export function collectionXml(collection: Collection): string {
  const { id, kind, root, dir, title, description, metadata, createdAt } = collection;
  return record('collection', { id, kind, root, dir, created: isoTime(createdAt) }, [
    ...textElement('title', title),
    ...textElement('description', description),
    ...metadata.flatMap(({ label, value }) => element('metadata', { label, value })),
  ]);
}

export const memberXml = (collection: string, { fileId, path }: CollectionFileRow): string =>
  record('member', { collection, file: fileId, path });

export function partXml(collection: string, part: PartRow, files: PartFileRow[]): string {
  return record(
    'part',
    { collection, label: part.label, container: part.isContainer ? 'true' : null },
    files.flatMap(({ fileId, role }) => element('use', { file: fileId, role })),
  );
}

const record = (name: string, fields: Fields, children?: string[]): string =>
  element(name, fields, children)
    .map((line) => `  ${line}\n`)
    .join('');

/** Gives its lines. */
function element(name: string, fields: Fields, children: string[] = []): string[] {
  const attributes: [string, string][] = [];
  const texts: string[] = [];
  for (const [field, value] of Object.entries(fields)) {
    if (value === null) continue;
    const text = String(value);
    if (FITS_ATTRIBUTE.test(text) && !NEEDS_JSON.test(text)) attributes.push([field, text]);
    else texts.push(...textElement(field, text));
  }
  const inner = [...texts, ...children].map((line) => `  ${line}`);
  const start = startTagXml({ name, attributes: new Map(attributes), isEmpty: inner.length === 0 });
  return inner.length === 0 ? [start] : [start, ...inner, `</${name}>`];
}

function textElement(name: string, text: string | null): string[] {
  if (text === null) return [];
  if (!NEEDS_JSON.test(text)) return [`<${name}>${escapeText(text)}</${name}>`];
  const json = JSON.stringify(text).replace(
    /[\uFFFE\uFFFF]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16)}`,
  );
  return [`<${name} format="json">${escapeText(json)}</${name}>`];
}
