import { normalHost } from '../../files/aliases/address.js';
import { forEachDetail } from '../../files/file-details.js';
import { isFileId } from '../../files/file-id.js';
import { MAX_SOURCE_CHARACTERS } from '../entry-bounds.js';
import {
  EXPORT_VERSION,
  MEMBERS_MAP,
  PARTS_MAP,
  type ExportedAlias,
  type ExportedFile,
} from '../exported/export-format.js';
import type { ManifestEntry } from '../manifest.js';
import type { ManifestCollection, ManifestPart } from '../structure.js';
import type { Element } from '../xml/element.js';
import { damage, ManifestFault } from '../xml/fault.js';
import { readDate } from './dates.js';
import { sortable } from './description.js';
import type { Dialect, DocumentContext, DocumentReader } from './dialect.js';
import { native } from './native.js';

const RECORDS = new Set(['file', 'collection', 'member', 'part']);
/** It becomes a header as it is. */
const MEDIA_TYPE = /^[\w!#$&^.+-]+\/[\w!#$&^.+-]+( *;[ -~]*)?$/;
const MAX_TYPE_CHARACTERS = 500;
/** An alias from a URL is percent-encoded, which makes up to nine characters of one. */
const MAX_ADDRESS_CHARACTERS = 9 * MAX_SOURCE_CHARACTERS;
const MAX_COLLECTION_TEXT = 50_000;

/** The native dialect as `stowage export` writes it. Its text is exact, and it names its collections. */
export const exported: Dialect = {
  ...native,
  accepts: (root) => root.attribute('export') !== undefined,
  isRecord: (path) => path.length === 2 && RECORDS.has(path[1] ?? ''),
  reads: [
    ...native.reads,
    ...['first-source', 'address/host', 'address/path'],
    ...['root', 'dir', 'description', 'metadata/label', 'metadata/value', 'label', 'use/role'],
  ],
  heading: undefined,
  namesItsCollections: true,
  adviceWhenEmpty: 'This export holds no files.',
  candidates(record, warnings) {
    if (record.name !== 'file') return [];
    const exact = {
      name: field(record, 'name'),
      ...forEachDetail((name) => field(record, name)),
    };
    return native.candidates(record, warnings).map((candidate) => ({ ...candidate, ...exact }));
  },
  document: (context) => new ExportDocument(context),
};

class ExportDocument implements DocumentReader {
  private isAtRoot = true;
  private collection: ManifestCollection | undefined;
  private collections = 0;
  private parts = 0;

  constructor(private readonly context: DocumentContext) {}

  open(element: Element): void {
    if (!this.isAtRoot) return;
    this.isAtRoot = false;
    if (element.attribute('export') === EXPORT_VERSION) return;
    const detail = 'A later version of Stowage wrote this export. Upgrade to read it.';
    throw new ManifestFault('manifest_unrecognised', detail, element.line);
  }

  add(entries: ManifestEntry[], record: Element): void {
    for (const entry of entries) this.context.give({ ...entry, exported: fileOf(record) });
    if (record.name === 'collection') {
      this.finish();
      this.collection = collectionOf(record, (this.collections += 1));
    } else if (record.name !== 'file') this.addPart(record);
  }

  finish(): void {
    if (this.collection) this.context.giveStructure?.(this.collection);
    this.collection = undefined;
  }

  private addPart(record: Element): void {
    const { collection } = this;
    if (!collection || record.attribute('collection') !== collection.exported?.id) {
      throw damage(`This <${record.name}> does not follow its <collection>.`, record.line);
    }
    const sortKey = sortable((this.parts += 1));
    const contents = record.name === 'member' ? memberOf(record) : partOf(record);
    this.context.giveStructure?.({
      kind: 'part',
      collection: collection.number,
      sortKey,
      ...contents,
    });
  }
}

function fileOf(file: Element): ExportedFile {
  const type = field(file, 'type', MAX_TYPE_CHARACTERS);
  const disposition = file.attribute('disposition');
  if (disposition !== undefined && disposition !== 'inline' && disposition !== 'attachment') {
    throw invalid(file, 'disposition');
  }
  return {
    contentType: type !== undefined && MEDIA_TYPE.test(type) ? type : undefined,
    createdAt: createdAt(file),
    disposition: disposition ?? null,
    maxAge: whole(file, 'max-age', 2 ** 31) ?? null,
    source: field(file, 'first-source', MAX_ADDRESS_CHARACTERS) ?? null,
    renditionOf: file.attributes.has('rendition-of') ? id(file, 'rendition-of') : undefined,
    aliases: file.all('address').map(aliasOf),
  };
}

function aliasOf(address: Element): ExportedAlias {
  const path = field(address, 'path', MAX_ADDRESS_CHARACTERS);
  if (!path?.startsWith('/')) throw invalid(address, 'path');
  const written = field(address, 'host', MAX_SOURCE_CHARACTERS);
  const host = written === undefined ? null : normalHost(written);
  if (written !== undefined && host === null) throw invalid(address, 'host');
  return { host, path, order: whole(address, 'order', 2 ** 48) || undefined };
}

function collectionOf(record: Element, number: number): ManifestCollection {
  const text = (of: Element, name: string): string | undefined =>
    field(of, name, MAX_COLLECTION_TEXT);
  return {
    kind: 'collection',
    number,
    title: text(record, 'title'),
    description: text(record, 'description'),
    metadata: record
      .all('metadata')
      .map((pair) => ({ label: text(pair, 'label') ?? '', value: text(pair, 'value') ?? '' })),
    map: PARTS_MAP,
    exported: {
      id: id(record, 'id'),
      kind: id(record, 'kind'),
      root: text(record, 'root') ?? null,
      dir: text(record, 'dir') ?? null,
      createdAt: createdAt(record),
    },
  };
}

type Contents = Omit<ManifestPart, 'kind' | 'collection' | 'sortKey'>;

function memberOf(member: Element): Contents {
  const path = field(member, 'path', MAX_COLLECTION_TEXT);
  return { map: MEMBERS_MAP, files: [{ key: id(member, 'file'), path }] };
}

function partOf(part: Element): Contents {
  return {
    map: PARTS_MAP,
    label: field(part, 'label', MAX_COLLECTION_TEXT),
    isContainer: part.attribute('container') === 'true' || undefined,
    files: part
      .all('use')
      .map((use) => ({ key: id(use, 'file'), role: field(use, 'role', MAX_COLLECTION_TEXT) })),
  };
}

/** An attribute, or else a child element. With `format="json"`, that holds a JSON string. */
function field(element: Element, name: string, most = Infinity): string | undefined {
  const [child] = element.all(name);
  const value =
    element.attribute(name) ??
    (child?.attribute('format') === 'json' ? jsonText(child) : child?.text);
  if (value !== undefined && value.length > most) throw invalid(element, name);
  return value;
}

function jsonText({ name, line, text = '' }: Element): string {
  try {
    const value: unknown = JSON.parse(text);
    // Neither database can hold these.
    if (typeof value === 'string') return value.replace(/[\0\p{Surrogate}]/gu, '');
  } catch {
    // Reported below.
  }
  throw damage(`This <${name}> is not a JSON string. Correct it, or export again.`, line);
}

function id(element: Element, name: string): string {
  const value = element.attribute(name) ?? '';
  if (!isFileId(value)) throw invalid(element, name);
  return value;
}

function whole(element: Element, name: string, below: number): number | undefined {
  const value = element.attribute(name);
  if (value === undefined) return undefined;
  if (!/^\d+$/.test(value) || Number(value) >= below) throw invalid(element, name);
  return Number(value);
}

function createdAt(element: Element): number | undefined {
  const written = element.attribute('created');
  if (written === undefined) return undefined;
  const date = readDate(written);
  if (date.kind !== 'date') throw invalid(element, 'created');
  return Date.parse(date.iso);
}

const invalid = ({ name, line }: Element, what: string): ManifestFault =>
  damage(`The ${what} of this <${name}> is not valid. Correct it, or export again.`, line);
