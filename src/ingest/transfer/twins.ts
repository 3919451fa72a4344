import { posix } from 'node:path';
import type { FileRow } from '../../files/file.entity.js';
import { sameBytesAsPrivate } from '../../files/twin-warnings.js';
import type { Note } from '../../platform/errors/note.js';
import { percentDecode } from '../../http/percent-decode.js';
import { oldPathOf, placeOfKey } from './source-keys.js';
import type { Seen, SourceInfo, Task, Twins } from './task.js';

// A new file's twins are the files that have its source or its bytes. These functions do no I/O.

type Sourced = Pick<FileRow, 'sourceKey'> & Partial<Pick<FileRow, 'source'>>;

/** Of files with the same bytes, or with the sources of one batch, no more are looked at. */
export const MAX_TWINS = 5000;
const MAX_IN_GROUP = 50;

export const sourceOf = ({ task, sourceInfo }: Seen): Sourced => ({
  source: task.entry.source,
  sourceKey: sourceInfo.key,
});

export const isUrlKey = (key: string | null): boolean => key?.startsWith(' ') ?? false;

/** The host or root that a source is on, and its path there. A long key has only its source. */
function addressOf({ source, sourceKey }: Sourced): { holder: string; path: string } {
  const key = sourceKey ?? '';
  const url = isUrlKey(key) ? URL.parse(key.trim()) : null;
  if (url) return { holder: url.origin, path: percentDecode(url.pathname).normalize() };
  const { root = '', path = oldPathOf({ source: source ?? '' }) } = placeOfKey(key) ?? {};
  return { holder: root, path: path.normalize() };
}

export const sourceNameOf = (file: Sourced): string => posix.basename(addressOf(file).path);

/**
 * Whether two files with the same bytes are one source reached in two ways, as by its URL and by
 * its path. Within one root or host, another path is another file: every book has a blank page.
 */
export function isSameSource(one: Sourced, other: Sourced): boolean {
  if (one.sourceKey === null || other.sourceKey === null) return false;
  if (one.sourceKey === other.sourceKey) return true;
  const [a, b] = [addressOf(one), addressOf(other)];
  if (a.holder === b.holder) return a.path === b.path;
  return posix.basename(a.path) === posix.basename(b.path);
}

/** For a download whose bytes are not known: whether its URL ends in the path that a file came by. */
export function endsInSource(url: URL, { source, sourceKey }: Sourced): boolean {
  if (!source || isUrlKey(sourceKey)) return false;
  const path = posix.join('/', source.replaceAll('\\', '/'));
  return [url.pathname, percentDecode(url.pathname)].some((whole) => whole.endsWith(path));
}

export function twinWarnings(
  { sameSource, isSecondAddress, privateBytes }: Twins,
  file: FileRow,
): Note[] {
  const warnings: Note[] = [];
  if (sameSource !== undefined && isSecondAddress) {
    const detail = `It is another address of ${sameSource}, so it shares that file's visibility and is deleted with it.`;
    warnings.push({ code: 'second_address', detail });
  } else if (sameSource !== undefined && !file.renditionOf) {
    const detail = `The source is already here as ${sameSource}, so there are two files for it. An edit to one, such as making it private, does not reach the other.`;
    warnings.push({ code: 'source_already_here', detail });
  }
  if (privateBytes !== undefined && file.visibility === 'public' && file.size > 0)
    warnings.push(sameBytesAsPrivate(privateBytes));
  return warnings;
}

/** Keeps the first few rows of each key. */
export function groupBy<Row>(rows: Row[], keyOf: (row: Row) => string): Map<string, Row[]> {
  const groups = new Map<string, Row[]>();
  for (const row of rows) {
    const key = keyOf(row);
    const group = groups.get(key) ?? [];
    if (group.length < MAX_IN_GROUP) group.push(row);
    groups.set(key, group);
  }
  return groups;
}

interface NewFile {
  file: FileRow;
  label: string;
}

/** The files that one commit creates, which no lookup can find yet. */
export class NewFiles {
  private readonly bySource = new Map<string | null, NewFile>();
  private readonly byBytes = new Map<string, NewFile>();
  private readonly privateByBytes = new Map<string, NewFile>();

  add(file: FileRow, { entry }: Task): void {
    const created = { file, label: `the file of "${entry.source}" in this ingest` };
    this.bySource.set(file.sourceKey, created);
    // A dry run leaves the checksum of most files empty.
    if (file.sha256 === '') return;
    this.byBytes.set(file.sha256, created);
    if (file.visibility === 'private') this.privateByBytes.set(file.sha256, created);
  }

  sameSourceAs({ entry }: Task, { key, origin }: SourceInfo): string | undefined {
    const like = this.byBytes.get(origin.sha256);
    const isSame = like && isSameSource(like.file, { source: entry.source, sourceKey: key });
    return (this.bySource.get(key) ?? (isSame ? like : undefined))?.label;
  }

  privateWith(sha256: string): string | undefined {
    return this.privateByBytes.get(sha256)?.label;
  }
}
