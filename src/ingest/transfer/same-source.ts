import type { TombstoneRow } from '../../files/file.entity.js';
import type { FilesRepository } from '../../files/files.repository.js';
import type { Twin, TwinsRepository } from '../../files/twins.repository.js';
import { otherUrlKeys, urlKey } from './source-keys.js';
import type { Seen } from './task.js';
import { endsInSource, groupBy, isSameSource, MAX_TWINS, sourceNameOf, sourceOf } from './twins.js';

/** What has, or had, the source of a new file, as far as the files with its bytes do not show. */
export interface SourceMatches {
  files: Twin[];
  /** Private files that were deleted, with its key, or with its name and bytes. */
  deleted: TombstoneRow[];
}

const keyOf = ({ sourceKey }: Pick<Twin, 'sourceKey'>): string => sourceKey ?? '';

/** A dry run knows the bytes of a download only if the manifest declares them. */
const unreadUrl = ({ task, sourceInfo }: Seen): URL | null =>
  sourceInfo.origin.sha256 === '' ? task.location.url : null;

/** The keys that matching the entry to a file has not tried. */
function otherKeysOf(seen: Seen): string[] {
  const { task, sourceInfo } = seen;
  const url = unreadUrl(seen);
  const keys = new Set([
    ...(url ? otherUrlKeys(url) : []),
    ...(sourceInfo.redirects ?? []).map(urlKey),
  ]);
  if (task.entry.id === undefined) keys.delete(sourceInfo.key);
  else keys.add(sourceInfo.key);
  return [...keys];
}

export async function matchSources(
  twins: TwinsRepository,
  files: FilesRepository,
  news: Seen[],
): Promise<(seen: Seen) => SourceMatches> {
  const keys = news.flatMap(otherKeysOf);
  const names = news.flatMap((seen) => (unreadUrl(seen) && seen.sourceInfo.name) ?? []);
  const hashes = news.flatMap(
    ({ sourceInfo: { origin } }) => (origin.size > 0 && origin.sha256) || [],
  );
  const byKey = groupBy(keys.length > 0 ? await twins.withSourceKeys(keys, MAX_TWINS) : [], keyOf);
  const named = groupBy(
    names.length > 0 ? await twins.withNames(names, MAX_TWINS) : [],
    sourceNameOf,
  );
  const replaced = groupBy(await twins.replacedFrom(hashes, MAX_TWINS), sourceNameOf);
  const deleted = keys.length > 0 ? await files.tombstonesWithAnyOf('sourceKey', keys) : [];
  const deletedByKey = groupBy(
    deleted.filter(({ visibility }) => visibility === 'private'),
    keyOf,
  );
  const deletedByName = groupBy(await twins.deletedPrivate(hashes, MAX_TWINS), sourceNameOf);
  const hasNamesakes = named.size + replaced.size + deletedByName.size > 0;

  return (seen) => {
    const { sha256 } = seen.sourceInfo.origin;
    const [own, url, ownKeys] = [sourceOf(seen), unreadUrl(seen), otherKeysOf(seen)];
    const name = hasNamesakes ? sourceNameOf(own) : '';
    return {
      files: [
        ...ownKeys.flatMap((key) => byKey.get(key) ?? []),
        ...(named.get(name) ?? []).filter((twin) => url && endsInSource(url, twin)),
        ...(replaced.get(name) ?? []).filter(
          (twin) =>
            [twin.formerSha256, twin.overruledSha256].includes(sha256) && isSameSource(twin, own),
        ),
      ],
      deleted: [
        ...ownKeys.flatMap((key) => deletedByKey.get(key) ?? []),
        ...(deletedByName.get(name) ?? []).filter(
          (one) => one.sha256 === sha256 || one.formerSha256 === sha256,
        ),
      ],
    };
  };
}
