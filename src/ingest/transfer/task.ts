import type { BlobRow } from '../../files/blobs/blob.entity.js';
import type { FileRow, Origin } from '../../files/file.entity.js';
import type { Twin } from '../../files/twins.repository.js';
import type { Note } from '../../platform/errors/note.js';
import type { Problem } from '../../platform/errors/problem.js';
import type { RootPlace } from '../../platform/storage/root-file.js';
import type { EntryError, EntryStatus, EntryWarning } from '../ingest-status.js';
import type { EntryRow } from '../ingest.entity.js';
import type { ManifestEntry } from '../manifest.js';
import type { Wanted } from './known-files.js';
import type { Location } from './locator.js';

/** One file to register: an entry, or a resized copy that belongs to one. */
export interface Task {
  entry: ManifestEntry;
  location: Location;
  /** Whether it may overrule what is here. A repeat never does: it would undo the first entry. */
  replace: boolean;
  isRepeat: boolean;
  isRendition: boolean;
  /** Why the file must not be published, once that is known. */
  privateReason?: Note | null;
  /** The file that a linked or unlisted picture turned out to be a copy of. */
  originalId?: string;
  /** It is a copy of a listed picture whose main file is lost. */
  isSurvivor?: boolean;
  /** It is whichever file has its source, no matter whose rendition that is. */
  takesAny?: boolean;
  /** An edit in WordPress, or taking one back, changes which of a picture's files is the main one. */
  isOfEditedPicture?: boolean;
  /** The key under which an earlier version of this episode was registered. */
  formerKey?: string;
  /** Where else it should answer: its other sources, or the redirects of a feed's file. */
  otherAddresses?: URL[];
  /** Another entry lists its file by id, and describes it. */
  isAlsoListed?: boolean;
  /** No file has its id or its source. */
  isNew?: boolean;
  /** The in-place file that has left its path, and that this is if it has the same bytes. */
  moved?: Twin;
  twins?: Twins;
}

/** The files that a new one repeats, each as a message names it. */
export interface Twins {
  sameSource?: string;
  /** The new file is to be a rendition of `sameSource`. */
  isSecondAddress?: boolean;
  privateBytes?: string;
}

/** What looking at a source showed. */
export interface SourceInfo {
  key: string;
  place?: RootPlace;
  /** Absent when an old server only said that nothing has changed. */
  name?: string;
  modifiedAt?: number;
  /** In a dry run, an unknown checksum is empty and an unknown size is -1. */
  origin: Origin;
  /** Absent when the bytes were not read, being those of the registered file. */
  content?: Pick<FileRow, 'contentType' | 'width' | 'height'> & { blob?: BlobRow };
  warnings: Note[];
  /** The addresses that a download was redirected through. */
  redirects?: URL[];
}

/** The outcome of an entry that is retried only for the resized copies that it lacks. */
export interface Registered extends Pick<EntryRow, 'aliases'> {
  kind: 'registered';
  task?: undefined;
  status: EntryStatus;
  fileId: string;
}

export type Attempt =
  | Registered
  | { kind: 'seen'; task: Task; sourceInfo: SourceInfo }
  | { kind: 'skipped'; task?: undefined }
  /** In a dry run, a repeat of an entry that would have registered its source by then. */
  | { kind: 'dry-run-repeat'; task?: undefined; fileId: string | null }
  | { kind: 'failed'; task?: Task; problem: Problem };

export type Seen = Extract<Attempt, { kind: 'seen' }>;

/** An entry whose sources have been dealt with, ready to be committed. */
export interface Transferred {
  ordinal: number;
  entry: ManifestEntry;
  attempt: Attempt;
  renditions: Attempt[];
  /** Those of the try before this one. */
  formerWarnings: EntryWarning[];
  /** The paths in the root that it stands for, if the ingest is to take the others. */
  paths: string[];
  /** Every key that was written to for it. */
  keys: string[];
}

export const wantedBy = ({ entry, formerKey, takesAny, moved }: Task, key: string): Wanted => ({
  id: entry.id ?? moved?.id,
  key,
  formerKey,
  takesAny,
});

export function noteOf({ code, detail, members: { httpStatus } }: Problem): EntryError {
  return typeof httpStatus === 'number' ? { code, detail, httpStatus } : { code, detail };
}
