import { fstatSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FileRow } from '../../files/file.entity.js';
import type { InPlaceContent, InPlaceReader } from '../../files/in-place-reader.js';
import type { DescriptorSource } from '../../http/byte-source.js';
import { toSeconds } from '../../http/http-date.js';
import { Problem } from '../../platform/errors/problem.js';
import { isUnmodifiedSince, type Written } from '../sending/unmodified.js';
import type { FileContent } from './file-content.js';

const LARGEST_AT_ONCE = 64 * 1024;
const LONGEST_WAIT_MS = 2000;
/** File times come from a clock that can lag by this much. */
const CLOCK_TICK_MS = 10;

/**
 * Opens a file in its root and describes what was opened, so that validators and bytes belong
 * together. The descriptor is held until it is used or released.
 */
export async function inPlaceContent(files: InPlaceReader, file: FileRow): Promise<FileContent> {
  const { source, size, contentKey, weak, modifiedAt, local } = await openSettled(files, file);
  let held: DescriptorSource | undefined = source;

  function release(): void {
    void held?.close();
    held = undefined;
  }

  async function reopen(): Promise<DescriptorSource> {
    const again = await files.open(file);
    if (again.contentKey === contentKey) return again.source;
    await again.source.close();
    throw new Problem('busy', 'The file changed just now.', { headers: { 'Retry-After': '1' } });
  }

  let opened: Written;
  try {
    const { size, mtimeNs, ctimeNs, nlink } = fstatSync(source.fd, { bigint: true });
    opened = { size, mtimeNs, ctimeNs, nlink };
  } catch (cause) {
    release();
    throw new Problem('root_unavailable', 'The file cannot be read now. Try again.', { cause });
  }

  // Its stored checksum may be out of date, so it shares no cached copy with any other file.
  const version = `${file.id} ${contentKey}`;
  return {
    size,
    etag: weak ? `W/"${contentKey}"` : `"${contentKey}"`,
    lastModified: weak && untilSettled(modifiedAt) > 0 ? undefined : modifiedAt,
    key: version,
    version,
    open() {
      const taken = held;
      held = undefined;
      if (taken) return taken;
      if (size > LARGEST_AT_ONCE) return local?.open() ?? reopen();
      const buffer = local?.read();
      return buffer ? { kind: 'buffer', buffer } : reopen();
    },
    isCurrent: local && (() => local.isStillThere()),
    isUnchanged: (fd) => isUnmodifiedSince(opened, fd),
    release,
  };
}

/**
 * Last-Modified counts whole seconds, so two versions written in one second would share a date.
 * This waits for that second to end. A file that keeps changing is served without a date.
 */
async function openSettled(files: InPlaceReader, file: FileRow): Promise<InPlaceContent> {
  const content = await files.open(file);
  const wait = content.weak ? untilSettled(content.modifiedAt) : 0;
  if (wait <= 0 || wait > LONGEST_WAIT_MS) return content;
  await content.source.close();
  await sleep(wait + CLOCK_TICK_MS);
  return files.open(file);
}

/** Milliseconds until the second of a change is over. */
function untilSettled(modifiedAt: number): number {
  return (toSeconds(modifiedAt) + 1) * 1000 - Date.now();
}
