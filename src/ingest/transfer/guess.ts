import type { FileRow, Origin } from '../../files/file.entity.js';
import { checkDeclared, declaredChecksums } from './rules.js';
import type { SourceInfo, Task } from './task.js';

export const UNKNOWN_SIZE = -1;

/**
 * What a dry run takes a source to hold without reading it: the bytes it held before, unless its
 * size or a declared checksum says otherwise.
 */
export function guessSourceInfo(
  { entry }: Task,
  file: FileRow | null,
  facts: Pick<SourceInfo, 'key' | 'place' | 'name' | 'modifiedAt'>,
  onDisk: Partial<Pick<Origin, 'size' | 'stamp'>>,
): SourceInfo {
  const before = file?.sourceKey === facts.key ? file.origin : null;
  const isUntouched = before?.stamp !== undefined && before.stamp === onDisk.stamp;
  const warnings = checkDeclared(entry, isUntouched ? before : onDisk);
  const size = onDisk.size ?? (entry.advisory?.includes('size') ? undefined : entry.size);
  const binding = declaredChecksums(entry).filter((name) => !entry.advisory?.includes(name));
  const isContradicted =
    (size ?? before?.size) !== before?.size ||
    binding.some((name) => (before?.[name] ?? entry[name]) !== entry[name]);

  const declared = Object.fromEntries(binding.map((name) => [name, entry[name]]));
  const origin: Origin =
    before && !isContradicted
      ? before
      : { sha256: '', ...declared, size: size ?? entry.size ?? UNKNOWN_SIZE };
  const content = { contentType: file?.contentType ?? '', width: null, height: null };
  return { ...facts, origin, content, warnings };
}
