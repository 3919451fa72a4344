import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { ScratchMap } from '../../platform/database/scratch-map.js';
import { errorCode, errorMessage } from '../../platform/errors/problem.js';
import type { Work } from '../../platform/text/progress-meter.js';
import { ApiError, type Client } from '../client.js';
import { printable } from '../terminal.js';
import { ExportFolder } from './export-folder.js';
import { listedFiles, type ListedFile } from './listed-files.js';
import { placeFile } from './place-file.js';

const FILES_AT_ONCE = 8;
/** After one of these, every other file would fail too. */
const FATAL =
  /^(ENOSPC|EDQUOT|EROFS|ECONNREFUSED|EHOSTUNREACH|ENETUNREACH|ENOTFOUND|unauthorized)$/;

export interface ExportResult {
  /** These four are of the whole library. Renditions count as files. */
  files: number;
  bytes: number;
  privateFiles: number;
  collections: number;
  written: number;
  present: number;
  failed: number;
  /** Files of an earlier export that the library no longer has. */
  removed: number;
}

export interface ExportListener {
  /** `progress` is kept up to date. */
  onStart(progress: Work): void;
  onFailure(file: ListedFile, cause: string): void;
}

/** Brings a folder in step with the library. It gets its `manifest.xml` only once it is complete. */
export async function exportLibrary(
  client: Client,
  path: string,
  listener: ExportListener,
): Promise<ExportResult> {
  const listing = await client.request('GET', '/api/export');
  try {
    const folder = await ExportFolder.open(path);
    const draft = createWriteStream(folder.draft, { mode: 0o600, flush: true });
    await pipeline(client.chunks(listing), draft).catch(explainCutListing);
    const result = await adoptDraft(folder);
    await placeFiles(client, folder, result, listener);
    if (result.failed === 0) result.removed = await folder.complete();
    return result;
  } catch (cause) {
    listing.destroy();
    if (errorCode(cause) === undefined || cause instanceof ApiError) throw cause;
    throw stopped(cause);
  }
}

function explainCutListing(cause: unknown): never {
  if (errorCode(cause) !== undefined) throw cause;
  const advice = 'A collection may have changed while it was listed. Run this again.';
  throw new Error(`${errorMessage(cause)} ${advice}`, { cause });
}

function stopped(cause: unknown): Error {
  const why = errorMessage(cause).replace(/\.$/, '');
  const advice = 'Put that right and run this again; what was written is kept.';
  return new Error(printable(`The export is NOT complete: ${why}. ${advice}`), { cause });
}

/** Counts what the new manifest lists, and moves what only an earlier one did out of its way. */
async function adoptDraft(folder: ExportFolder): Promise<ExportResult> {
  const totals = { files: 0, bytes: 0, privateFiles: 0, collections: 0 };
  const hasEarlier = await folder.checkEarlier();
  const wanted = new ScratchMap();
  try {
    for await (const file of listedFiles(folder.draft, () => (totals.collections += 1))) {
      totals.files += 1;
      totals.bytes += file.size;
      if (file.isPrivate) totals.privateFiles += 1;
      if (hasEarlier) wanted.set(file.path, file.sha256);
    }
    // Before anything is written, since an old path may be a new one in another letter case.
    if (hasEarlier) {
      await folder.reopen();
      for await (const file of listedFiles(folder.unfinished)) {
        if (wanted.get(file.path) !== file.sha256) await folder.setAside(file);
      }
    }
  } finally {
    wanted.close();
  }
  await folder.begin(totals.privateFiles > 0);
  return { ...totals, written: 0, present: 0, failed: 0, removed: 0 };
}

async function placeFiles(
  client: Client,
  folder: ExportFolder,
  result: ExportResult,
  listener: ExportListener,
): Promise<void> {
  const files = { total: result.files, done: 0 };
  const bytes = { total: result.bytes, done: 0 };
  listener.onStart({ files, bytes });
  // A worker that throws closes the list, which ends the others.
  const list = listedFiles(folder.unfinished);
  const work = async (): Promise<void> => {
    for await (const file of list) {
      let counted = 0;
      const count = (reached: number): void => {
        bytes.done += reached - counted;
        counted = reached;
      };
      try {
        result[await placeFile(client, folder, file, count)] += 1;
      } catch (error) {
        if (isFatal(error)) throw stopped(error);
        result.failed += 1;
        listener.onFailure(file, errorMessage(error));
      }
      count(file.size);
      files.done += 1;
    }
  };
  for (const outcome of await Promise.allSettled(Array.from({ length: FILES_AT_ONCE }, work))) {
    if (outcome.status === 'rejected') throw outcome.reason;
  }
}

const isFatal = (error: unknown): boolean =>
  FATAL.test(errorCode(error) ?? errorCode((error as Error).cause) ?? '');
