import { opendir, stat } from 'node:fs/promises';
import { Injectable } from '@nestjs/common';
import type { FileRow } from '../files/file.entity.js';
import { FilesRepository } from '../files/files.repository.js';
import { InPlaceFiles } from '../files/in-place-files.js';
import { isProblem } from '../platform/errors/problem.js';
import { currentStamp } from '../platform/storage/root-file.js';
import { Roots } from '../platform/storage/roots.js';
import type { Outcomes } from './audit.entity.js';
import type { PacedReader } from './paced-reader.js';
import {
  findingFor,
  howChanged,
  MOST_PART_ITEMS,
  unreachable,
  type Fault,
  type Reading,
  type ReadingPhase,
} from './phase.js';

/** How often a file is read if it is written to during each read. */
const MOST_READS = 2;

/** Reads the files that are served from roots, whatever their sizes and times say. */
@Injectable()
export class InPlacePhase implements ReadingPhase {
  constructor(
    private readonly files: FilesRepository,
    private readonly inPlace: InPlaceFiles,
    private readonly roots: Roots,
  ) {}

  async itemsAfter(after: string, lastFileSeq: number): Promise<{ key: string; size: number }[]> {
    const files = await this.files.inPlaceBetween(Number(after), lastFileSeq, MOST_PART_ITEMS);
    return files.map(({ seq, size }) => ({ key: String(seq), size }));
  }

  async read(keys: string[], reader: PacedReader): Promise<Reading> {
    const files = (await this.files.withSeqs(keys.map(Number))).filter(({ root }) => root !== null);
    const faults = await reader.each(
      files,
      async (file) => [file, await this.faultOf(file, reader)] as const,
    );
    const bytes = files.reduce((sum, { size }) => sum + size, 0);
    return { bytes, settle: (tx) => outcomesOf(this.files.in(tx), faults) };
  }

  private async faultOf(file: FileRow, reader: PacedReader): Promise<Fault | null> {
    try {
      const { sha256: actual, size } = await this.rehash(file, reader);
      if (actual === file.sha256) return null;
      const place = `"${file.path ?? ''}" in the root "${file.root ?? ''}"`;
      const remedy =
        'Put the original back, or accept the change by ingesting it with replace=true.';
      const detail = `${place} ${howChanged(file.size, size)}. ${remedy}`;
      return { kind: 'changed', actual, detail };
    } catch (error) {
      if (!isProblem(error, 'source_not_found', 'source_not_a_file')) {
        return unreachable(error, reader.signal);
      }
      if (!(await this.isBareMountPoint(file))) return { kind: 'missing', detail: error.detail };
      const detail = `The root "${file.root ?? ''}" is an empty folder, as when its disk is not mounted. Mount it.`;
      return { kind: 'unreachable', detail };
    }
  }

  private async rehash(
    file: FileRow,
    reader: PacedReader,
  ): Promise<{ sha256: string; size: number }> {
    for (let reads = 1; ; reads += 1) {
      const { source, size, stamp } = await this.inPlace.openRootFile(file);
      try {
        const sha256 = await reader.sha256(source, size);
        const wasStill = currentStamp(source) === stamp;
        if (wasStill) await this.inPlace.record(file, { stamp, sha256 });
        if (wasStill || reads === MOST_READS) return { sha256, size };
      } finally {
        await source.close();
      }
    }
  }

  /**
   * A folder whose files were deleted is empty too. That one was there when the file was
   * registered and has been written to since, which is not so of the folder beneath a mount.
   */
  private async isBareMountPoint({ root, createdAt }: FileRow): Promise<boolean> {
    try {
      const directory = await this.roots.realDirectory(root ?? '');
      const listing = await opendir(directory, { bufferSize: 1 });
      if (await listing.read().finally(() => listing.close())) return false;
      const { birthtimeMs, mtimeMs } = await stat(directory);
      return birthtimeMs > createdAt || mtimeMs < createdAt;
    } catch {
      // A root may allow opening its files but not listing them.
      return false;
    }
  }
}

/** A file that was deleted or registered anew during the read has no outcome. */
async function outcomesOf(
  files: FilesRepository,
  faults: (readonly [FileRow, Fault | null])[],
): Promise<Outcomes> {
  // Not by id, which a file can change and stay the same.
  const identity = ({ seq, sha256, root, path }: FileRow): string =>
    JSON.stringify([seq, sha256, root, path]);
  const rows = await files.withSeqs(faults.map(([{ seq }]) => seq));
  const current = new Map(rows.map((row) => [identity(row), row]));
  const outcomes: Outcomes = { ok: 0, findings: [] };
  for (const [read, fault] of faults) {
    const file = current.get(identity(read));
    if (file && fault) outcomes.findings.push(findingFor(file, fault));
    else if (file) outcomes.ok += 1;
  }
  return outcomes;
}
