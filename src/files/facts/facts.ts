import type { FileRow } from '../file.entity.js';
import type { Facts } from './stored-facts.js';

const PLAYLIST = /^(audio|application)\/[^;]*mpegurl/;
const MEDIA = /^(video\/|audio\/|application\/(ogg|mxf|vnd\.ms-asf|vnd\.rn-realmedia))/;
/** A piece of a stream, which means nothing without its playlist. */
const FRAGMENT = /^(video|audio)\/iso\.segment/;

/** Which reader a type needs. `media` is a video or a sound. */
export function factsKind(type: string): 'media' | 'playlist' | 'pdf' | 'picture' | null {
  if (PLAYLIST.test(type)) return 'playlist';
  if (MEDIA.test(type)) return FRAGMENT.test(type) ? null : 'media';
  if (type.startsWith('application/pdf')) return 'pdf';
  return type.startsWith('image/') && !type.startsWith('image/svg') ? 'picture' : null;
}

/** Most pictures tell all that there is to know as they are registered. */
export function needsFacts({
  contentType,
  width,
}: Pick<FileRow, 'contentType' | 'width'>): boolean {
  const kind = factsKind(contentType);
  return kind === 'picture'
    ? width === null || contentType.startsWith('image/tiff')
    : kind !== null;
}

/** Names the bytes that are served now, which in a root may not be the registered ones. */
export const servedSha256 = (file: FileRow): string => file.drift?.sha256 ?? file.sha256;

export const currentFacts = (file: FileRow): Facts | null =>
  file.facts?.sha256 === servedSha256(file) ? file.facts : null;

/** Whether what was read or made from one state of a file holds for the other. */
export const sharesFacts = (one: FileRow, other: FileRow): boolean =>
  servedSha256(one) === servedSha256(other) &&
  factsKind(one.contentType) === factsKind(other.contentType);

export const NO_COPY = { copy: null, copyKey: null, copyDue: null } as const;
export const NO_FACTS = { duration: null, pages: null, facts: null, ...NO_COPY } as const;

/** What must go with a change to a file, so that its facts and its copy are never of other bytes. */
export function followingFacts(file: FileRow, changes: Partial<FileRow>): Partial<FileRow> {
  const given = Object.entries<unknown>(changes).filter(([, value]) => value !== undefined);
  const updated: FileRow = Object.assign({}, file, Object.fromEntries(given));
  if (sharesFacts(file, updated)) {
    // Registering the same video again finds no size, since that is read later.
    const size = file.width !== null && updated.width === null && updated.facts?.size;
    if (size) return size;
    return file.facts || needsFacts(file) || !needsFacts(updated) ? {} : { factsDue: Date.now() };
  }
  const size = file.facts?.size && changes.width === undefined && { width: null, height: null };
  const factsDue = needsFacts({ ...updated, ...size }) ? Date.now() : null;
  return { ...NO_FACTS, ...size, factsDue };
}
