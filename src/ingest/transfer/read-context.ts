import type { Blobs } from '../../files/blobs/blobs.js';
import type { Measured, MeasureOptions } from '../../files/blobs/measure.js';
import { declaredType, resolveContentType } from '../../files/content/content-type.js';
import { dimensionsOf } from '../../files/content/dimensions.js';
import { wholeOf } from '../../files/content/whole.js';
import type { FileRow, Origin } from '../../files/file.entity.js';
import type { ByteSource } from '../../http/byte-source.js';
import type { Bags } from '../fixity/bags.js';
import type { IngestOptions } from '../ingest-options.js';
import type { ChecksumName } from '../manifest.js';
import type { SourceFinder } from '../sources/source-finder.js';
import type { IntactBlobs } from './intact-blobs.js';
import { declaredChecksums, originSuffices } from './rules.js';
import type { SourceInfo, Task } from './task.js';

export interface ReadContext {
  options: IngestOptions;
  finder: SourceFinder;
  bags: Bags;
  signal: AbortSignal;
  intactBlobs: IntactBlobs;
  /** Whether a dry run must read a source of this size, to tell if its bytes are here. */
  mustHash(size: number, key: string): Promise<boolean> | boolean;
  /** Downloads the source even if it is known to be unchanged. */
  mustRead?: boolean;
  /** The file registered for the task, given the source's true key. */
  fileFor(key: string): Promise<FileRow | null> | FileRow | null;
  takeKey(): Promise<string>;
  onBytes(count: number): void;
}

/** Whether an unchanged source has nothing to give. A stored copy is read back to be sure. */
export async function canSkip(
  blobs: Blobs,
  file: FileRow,
  key: string,
  task: Task,
  { options, signal, intactBlobs }: ReadContext,
): Promise<boolean> {
  if (file.sourceKey !== key || !originSuffices(file, task)) return false;
  if (file.origin?.sha256 !== file.sha256) return true;
  const { blobKey, sha256, size } = file;
  if (blobKey === null) return options.mode === 'in-place' && !file.drift;
  if (options.mode === 'in-place') return false;
  return task.isRepeat || intactBlobs.check(blobs, { key: blobKey, sha256, size }, signal);
}

export function measureOptions(
  { entry }: Task,
  context: ReadContext,
  more: ChecksumName[] = [],
): MeasureOptions {
  return {
    algorithms: [...new Set([...declaredChecksums(entry), ...more])],
    signal: context.signal,
    onBytes: (count) => context.onBytes(count),
  };
}

/** Recorded, since a later run may not read the bytes and would put the declared type back. */
export function overruled({ entry }: Task, contentType: string): Pick<Origin, 'overruledType'> {
  const declared = declaredType(entry.type);
  return declared && declared !== contentType ? { overruledType: declared } : {};
}

export async function contentOf(
  measured: Measured,
  blobKey: string | null,
  declared: string | null | undefined,
  name: string,
  open: () => Promise<ByteSource>,
  /** For a download, the Content-Type that it came with. */
  sent?: string | null,
): Promise<NonNullable<SourceInfo['content']>> {
  const { size, sha256 } = measured.checksums;
  const whole = wholeOf(measured, open);
  const contentType = await resolveContentType({
    declared,
    name,
    head: measured.head,
    whole,
    sent,
  });
  const { width, height } = await dimensionsOf(contentType, measured, open);
  const blob = blobKey === null ? undefined : { key: blobKey, sha256, size };
  return { contentType, width, height, blob };
}
