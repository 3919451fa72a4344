import { Injectable } from '@nestjs/common';
import type { BlobRow } from '../files/blobs/blob.entity.js';
import { Blobs } from '../files/blobs/blobs.js';
import { BlobsRepository } from '../files/blobs/blobs.repository.js';
import { FilesRepository } from '../files/files.repository.js';
import type { Transaction } from '../platform/database/database.js';
import { isProblem } from '../platform/errors/problem.js';
import { BlobStore } from '../platform/storage/blob-store.js';
import { closeSource } from '../platform/storage/read-bytes.js';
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

/** Uploading the bytes anew would mend them too, but leave a second file. */
const REMEDY =
  "Replace the file's content with the original, run its manifest again if it has one, or restore a backup.";

/** Reads each blob once, and gives its outcome to every file that shares it. */
@Injectable()
export class StoredPhase implements ReadingPhase {
  constructor(
    private readonly blobs: Blobs,
    private readonly blobRows: BlobsRepository,
    private readonly files: FilesRepository,
    private readonly store: BlobStore,
  ) {}

  itemsAfter(after: string): Promise<BlobRow[]> {
    return this.blobRows.page(after, MOST_PART_ITEMS);
  }

  async read(keys: string[], reader: PacedReader, lastFileSeq: number): Promise<Reading> {
    const blobs = await this.blobRows.withKeys(keys);
    const faults = await reader.each(
      blobs,
      async (blob) => [blob.key, await this.faultOf(blob, reader)] as const,
    );
    const damaged = faults.flatMap(([key, fault]) =>
      fault && fault.kind !== 'unreachable' ? [key] : [],
    );
    return {
      bytes: blobs.reduce((sum, { size }) => sum + size, 0),
      settle: async (tx) => {
        await this.dropCopies(tx, damaged);
        return outcomesOf(this.files.in(tx), faults, lastFileSeq);
      },
    };
  }

  /** A playable copy can be made again, so a damaged one is no finding. */
  private async dropCopies(tx: Transaction, damaged: string[]): Promise<void> {
    for (const key of damaged) await this.files.in(tx).remakeCopies(key);
    await this.blobs.dropUnused(tx, damaged);
  }

  private async faultOf(blob: BlobRow, reader: PacedReader): Promise<Fault | null> {
    const { key } = blob;
    const missing: Fault = {
      kind: 'missing',
      detail: `Its stored copy is gone. ${REMEDY} The copy's key is ${key}.`,
    };
    try {
      const size = await this.store.sizeOf(key);
      if (size === null) return missing;
      const source = await this.store.open(key);
      const actual = await reader.sha256(source, size).finally(() => closeSource(source));
      if (actual === blob.sha256) return null;
      const detail = `Its stored copy ${howChanged(blob.size, size)}. ${REMEDY} The copy's key is ${key}.`;
      return { kind: 'changed', actual, detail };
    } catch (error) {
      return isProblem(error, 'bytes_missing') ? missing : unreachable(error, reader.signal);
    }
  }
}

/** A blob that was swept or repaired since it was listed has no files now, and so no outcome. */
async function outcomesOf(
  files: FilesRepository,
  faults: (readonly [key: string, fault: Fault | null])[],
  lastFileSeq: number,
): Promise<Outcomes> {
  const intact = faults.flatMap(([key, fault]) => (fault ? [] : [key]));
  const outcomes: Outcomes = { ok: await files.countUsingBlobs(intact, lastFileSeq), findings: [] };
  for (const [key, fault] of faults) {
    if (!fault) continue;
    for (const file of await files.usingBlob(key)) {
      if (file.seq <= lastFileSeq) outcomes.findings.push(findingFor(file, fault));
    }
  }
  return outcomes;
}
