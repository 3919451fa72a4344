import { createHash } from 'node:crypto';
import type { DescriptorSource } from '../http/byte-source.js';
import { isProblem, Problem } from '../platform/errors/problem.js';
import type { LocalFile } from '../platform/storage/local-file.js';
import type { RootFile } from '../platform/storage/root-file.js';
import type { Roots } from '../platform/storage/roots.js';
import type { FileRow } from './file.entity.js';

export interface InPlaceContent {
  /** Whoever receives it closes it. */
  source: DescriptorSource;
  size: number;
  /** The SHA-256, or for a weak tag a digest of what is known of the changed file. */
  contentKey: string;
  weak: boolean;
  modifiedAt: number;
  /** Set for a file on a local disk that is as it was registered. */
  local?: LocalFile;
}

/** Opens files that are served from a root, where they can change or vanish without our being told. */
export class InPlaceReader {
  constructor(
    private readonly roots: Roots,
    private readonly onChanged: (fileId: string) => void,
  ) {}

  /** Takes size and validators from the opened file. Any failure is a 503. */
  async open(file: FileRow): Promise<InPlaceContent> {
    const { source, size, stamp, ctimeMs, local } =
      await this.openRootFile(file).catch(unreachable);
    const { drift } = file;
    if (stamp === file.stamp && !drift) {
      const { sha256: contentKey, modifiedAt } = file;
      return { source, size, contentKey, weak: false, modifiedAt, local };
    }
    if (stamp !== (drift?.stamp ?? file.stamp)) this.onChanged(file.id);
    // Only an audit finds a change that left the stamp alone, so its finding must mark the version.
    const finding = drift?.stamp === stamp && stamp === file.stamp ? drift : null;
    const contentKey = createHash('sha256')
      .update(`${file.id} ${stamp} ${finding?.sha256 ?? ''}`)
      .digest('hex');
    const changedAt = Math.max(ctimeMs, finding?.foundAt ?? 0, file.modifiedAt + 1000);
    return { source, size, contentKey, weak: true, modifiedAt: changedAt };
  }

  openRootFile(file: FileRow): Promise<RootFile> {
    return this.roots.open(file.root ?? '', file.path ?? '');
  }
}

/** Anyone can see this answer, so it names no path. The log has the cause. */
function unreachable(cause: unknown): never {
  if (!isProblem(cause) || cause.code === 'busy') throw cause;
  const code = cause.code === 'root_unavailable' ? cause.code : 'bytes_missing';
  throw new Problem(code, "This file's bytes cannot be reached now. Try again later.", { cause });
}
