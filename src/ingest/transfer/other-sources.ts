import type { FilesRepository } from '../../files/files.repository.js';
import { isProblem, type Problem } from '../../platform/errors/problem.js';
import { isLost } from '../ingest-status.js';
import { KnownFiles } from './known-files.js';
import type { Locator } from './locator.js';
import { rootKey } from './source-keys.js';
import { noteOf, type Attempt, type Task } from './task.js';
import type { EntryWork, PendingEntry } from './work.js';

// A METS file may have several locations. Each is a task, and they are tried in order.

export function withOtherSources(
  row: PendingEntry,
  workFor: (row: PendingEntry) => EntryWork,
): EntryWork {
  const work = workFor(row);
  const { ordinal, identity, declared } = row;
  if (!declared.otherSources) return work;
  const others = declared.otherSources.map(
    (source) => workFor({ ordinal, identity, declared: { ...declared, source } }).task,
  );
  const tasks = [work.task, ...others].filter(isTask);
  // Whichever is read, the old site answered at all of them.
  const urls = tasks.flatMap(({ location }) => location.url ?? []);
  for (const task of tasks) task.otherAddresses = urls.filter((url) => url !== task.location.url);
  return { ...work, task: tasks[0] ?? work.task, otherTasks: tasks.slice(1) };
}

/** A file keeps the source that it came from. By another, it would be registered a second time. */
export async function keepKnownSources(
  files: FilesRepository,
  locator: Locator,
  works: EntryWork[],
): Promise<void> {
  const keysOf = ({ location: { key, url, lookFor } }: Task): string[] =>
    url || lookFor === null ? [key] : [key, ...locator.finder.placesOf(lookFor).map(rootKey)];
  const choices = works.flatMap((work) =>
    work.otherTasks?.length ? { work, tasks: [work.task, ...work.otherTasks].filter(isTask) } : [],
  );
  const wanted = choices.flatMap(({ tasks }) => tasks.flatMap(keysOf)).map((key) => ({ key }));
  const known = await KnownFiles.load(files, wanted);
  for (const { work, tasks } of choices) {
    const key = known.firstKnownKey(tasks.flatMap(keysOf));
    const task = tasks.find((one) => key !== undefined && keysOf(one).includes(key));
    if (task) Object.assign(work, { task, otherTasks: [] });
  }
}

/** Damaged bytes are reported, and not passed over for another copy. */
export async function attemptEachSource(
  { task, otherTasks = [] }: EntryWork,
  attempt: (task: Task) => Promise<Attempt>,
): Promise<Attempt> {
  if (isProblem(task)) return { kind: 'failed', problem: task };
  let result = await attempt(task);
  for (const other of otherTasks) {
    if (result.kind !== 'failed' || !isOutOfReach(result.problem)) break;
    const next = await attempt(other);
    const isReached = next.kind !== 'failed' || !isOutOfReach(next.problem);
    // A file is lost only if it is lost everywhere.
    const tellsMore =
      next.kind === 'failed' && isLost(noteOf(result.problem)) && !isLost(noteOf(next.problem));
    if (isReached || tellsMore) result = next;
  }
  return result;
}

const isTask = (task: Task | Problem): task is Task => !isProblem(task);

const isOutOfReach = (problem: Problem): boolean =>
  isProblem(
    problem,
    'source_not_found',
    'source_not_a_file',
    'source_outside_root',
    'source_unreadable',
    'invalid_source',
    'host_not_allowed',
    'download_failed',
  );
