import { posix } from 'node:path';
import { reasonToKeepPrivate } from '../../files/exposure.js';
import { checkFileId } from '../../files/file-id.js';
import type { FilesRepository } from '../../files/files.repository.js';
import { indexKey } from '../../platform/database/keys.js';
import type { Note } from '../../platform/errors/note.js';
import { isProblem, Problem } from '../../platform/errors/problem.js';
import type { EntriesRepository } from '../entries.repository.js';
import { copyDepthOf, isNameOfEdit, originalNamesOf } from '../extras/copy-names.js';
import { hasCredentials } from '../feeds/url-parameters.js';
import type { IngestOptions } from '../ingest-options.js';
import type { EntryWarning } from '../ingest-status.js';
import type { EntryRow, RecordedEntry } from '../ingest.entity.js';
import type { ManifestEntry } from '../manifest.js';
import { privateRolesOf } from '../private-roles.js';
import { KnownFiles } from './known-files.js';
import { sibling, type Location, type Locator } from './locator.js';
import { oldPathOf, otherUrlKeys } from './source-keys.js';
import { wantedBy, type Registered, type Task } from './task.js';
import { markedPrivate, ofPrivateRole } from './visibility.js';

export type PendingEntry = Pick<EntryRow, 'ordinal' | 'declared' | 'identity'>;

/** An entry with the tasks that it asks for. */
export interface EntryWork {
  ordinal: number;
  entry: ManifestEntry;
  task: Task | Problem;
  /** For the entry's `otherSources`, in case that of `task` cannot be reached. */
  otherTasks?: Task[];
  renditions: Task[];
  /** Where the original may be, if the entry is named like a copy. The nearest comes first. */
  originals: { keys: string[]; needsProof: boolean }[];
  /** For a retry: what the last try warned of, and its outcome if that stands. */
  formerWarnings?: EntryWarning[];
  registered?: Registered;
}

const nameOf = (entry: ManifestEntry): string => posix.basename(oldPathOf(entry));

/** Those to take in this pass: a copy of a copy must wait until its own original is registered. */
export function originalsFirst(entries: EntryRow[]): EntryRow[] {
  const depths = entries.map(({ declared }) =>
    declared.origin ? copyDepthOf(nameOf(declared)) : 0,
  );
  const least = Math.min(...depths);
  return entries.filter((_, index) => depths[index] === least);
}

/** Fails with the entry's problem if it cannot be worked on. */
export function workFor(
  { ordinal, declared: entry, identity }: PendingEntry,
  locator: Locator,
  options: IngestOptions,
): EntryWork {
  const isRepeat = identity === null && !entry.origin && !entry.exported?.renditionOf;
  const replace = Boolean(options.replace) && !isRepeat;
  if (entry.hasBadName) {
    const detail =
      'Its name is not UTF-8. Rename it, for example with convmv, and run the ingest again.';
    throw new Problem('source_unreadable', detail);
  }
  const isOfEditedPicture =
    entry.renditions && [entry.source, ...entry.renditions].some(isNameOfEdit);
  const takesAny = entry.origin !== undefined || locator.dialect === 'wxr';
  const taskFor = (of: ManifestEntry, isRendition: boolean): Task => {
    const location = locator.locate(of);
    return { entry: of, location, replace, isRepeat, isRendition, takesAny, isOfEditedPicture };
  };
  if (entry.id !== undefined) checkFileId(entry.id);
  const task = taskFor(entry, false);
  const { line, modified, origin } = entry;
  const declared =
    privateRolesOf(entry, options).length > 0 ? ofPrivateRole : entry.private && markedPrivate;
  const reason = declared ?? reasonFromPassword(entry, task.location, options);
  task.privateReason = reason;
  const renditions = (entry.renditions ?? []).map((name) =>
    taskFor({ ...sibling(entry, name), line, modified }, true),
  );
  if (!origin) return { ordinal, entry, task, renditions, originals: [] };

  task.privateReason = reasonToKeepPrivate(oldPathOf(entry), origin) ?? reason;
  const originals = originalNamesOf(nameOf(entry)).map(({ name, needsProof }) => {
    return { keys: keysOf(locator.locate(sibling(entry, name))), needsProof };
  });
  return { ordinal, entry, task, renditions, originals };
}

/** A relative source of a fetched manifest is downloaded with the manifest's password. */
function reasonFromPassword(
  { isFetched }: RecordedEntry,
  { url }: Location,
  { visibility }: IngestOptions,
): Note | null {
  if (!isFetched || !url || !hasCredentials(url) || visibility === 'public') return null;
  const detail = 'It is behind a password, so it is private. To publish it, use visibility=public.';
  return { code: 'private_password', detail };
}

/** Looks up the files of all tasks, and gives a linked or unlisted one the key that its file has. */
export async function loadKnownFiles(
  files: FilesRepository,
  works: EntryWork[],
): Promise<KnownFiles> {
  const tasks = tasksOf(works);
  const keysByTask = tasks.map(({ entry, location }) =>
    entry.origin ? keysOf(location) : [location.key],
  );
  const known = await KnownFiles.load(files, [
    ...tasks.flatMap(
      ({ entry: { id }, formerKey }, index) =>
        keysByTask[index]?.map((key) => ({ id, key, formerKey })) ?? [],
    ),
    ...works.flatMap(({ originals }) =>
      originals.flatMap(({ keys }) => keys.map((key) => ({ key }))),
    ),
  ]);
  tasks.forEach(({ location }, index) => {
    location.key = known.firstKnownKey(keysByTask[index] ?? []) ?? location.key;
  });
  return known;
}

/** Marks the entries without an id whose file the manifest also lists by its id. */
export async function findAlsoListed(
  entries: EntriesRepository,
  ingest: number,
  works: EntryWork[],
  known: KnownFiles,
): Promise<void> {
  const matches = works.flatMap(({ task }) => {
    if (isProblem(task) || task.entry.id !== undefined) return [];
    const { file } = known.find(wantedBy(task, task.location.key));
    return file ? { task, identity: indexKey(`=${file.id}`) } : [];
  });
  if (matches.length === 0) return;
  const identities = matches.map(({ identity }) => identity);
  const listed = await entries.knownIdentities(ingest, identities);
  for (const { task, identity } of matches) task.isAlsoListed = listed.has(identity);
}

export const tasksOf = (works: EntryWork[]): Task[] =>
  works.flatMap(({ task, renditions }) => (isProblem(task) ? [] : [task, ...renditions]));

export const keysOf = ({ key, url }: Location): string[] => [
  ...new Set([key, ...(url ? otherUrlKeys(url) : [])]),
];
