import { posix } from 'node:path';
import { measureSource } from '../../files/blobs/measure.js';
import type { Twin, TwinsRepository } from '../../files/twins.repository.js';
import { isProblem } from '../../platform/errors/problem.js';
import type { RootFile, RootPlace } from '../../platform/storage/root-file.js';
import type { Roots } from '../../platform/storage/roots.js';
import { placeOfKey } from './source-keys.js';
import type { SourceInfo } from './task.js';

/** For each entry, of the files with its bytes, this many of the likeliest are looked for. */
const LOOKED_FOR = 200;
/** Of those that have left, this many are weighed by their neighbours. */
const WEIGHED = 20;
const NEIGHBOURS = 3;

/** `unknown`: its root is away, or its path cannot be read or holds something else now. */
export type Presence = 'here' | 'left' | 'unknown';

/** The files that have one content. */
export interface SameBytes {
  /** Private ones first. */
  twins: Twin[];
  /** Those served in place that an entry may still turn out to be. */
  movable: Set<Twin>;
  presence: Map<Twin, Presence>;
}

/** A stamp's size and modification time, which a move keeps. */
const movedStamp = (stamp?: string | null): string | undefined =>
  stamp?.slice(0, stamp.lastIndexOf('-'));

function sharedEnding(one: string, other: string): number {
  let length = 0;
  while (length < one.length && one.at(-1 - length) === other.at(-1 - length)) length += 1;
  return length;
}

const folderOf = ({ root, path }: Twin): string => `${root ?? ''}:${posix.dirname(path ?? '')}`;

/** Tells which in-place file an entry is, if one with its bytes has left its path. */
export class MovedFiles {
  constructor(
    private readonly roots: Roots,
    private readonly twins: TwinsRepository,
    private readonly signal: AbortSignal,
  ) {}

  async presenceOf({ root, path, stamp }: Twin): Promise<Presence> {
    if (root === null || path === null) return 'here';
    const found = await this.look({ root, path }, (file) => movedStamp(file.stamp));
    if (found !== 'absent') return found === movedStamp(stamp) ? 'here' : 'unknown';
    return (await this.isEmpty(root)) ? 'unknown' : 'left';
  }

  /** For a file that was copied or deleted: whether the path that it came from is gone. */
  async isSourceGone({ sourceKey }: Pick<Twin, 'sourceKey'>): Promise<boolean> {
    const place = placeOfKey(sourceKey);
    return place !== null && (await this.look(place, () => 'here')) !== 'here';
  }

  /** The files that the source may be, the likeliest first. */
  async *candidates(same: SameBytes, seen: SourceInfo): AsyncGenerator<Twin, void> {
    const { place, origin } = seen;
    const doubtful: { twin: Twin; company: number }[] = [];
    for await (const twin of this.thoseThatLeft(same, seen)) {
      if (place && (await this.hasNamesake(twin, place))) continue;
      const company = place && same.twins.length > 1 ? await this.companyOf(twin, place) : 1;
      if (company > 0) yield twin;
      // A blank page of one book is not that of another, whose folder went elsewhere.
      else if (company === 0 || movedStamp(twin.stamp) === movedStamp(origin.stamp))
        doubtful.push({ twin, company });
    }
    for (const { twin } of doubtful.sort((a, b) => b.company - a.company)) yield twin;
  }

  private async *thoseThatLeft(
    same: SameBytes,
    { place, origin }: SourceInfo,
  ): AsyncGenerator<Twin, void> {
    const time = movedStamp(origin.stamp);
    const likeness = ({ stamp, path }: Twin): number =>
      (stamp === origin.stamp ? 2e4 : movedStamp(stamp) === time ? 1e4 : 0) +
      sharedEnding(path ?? '', place?.path ?? '');
    const ranked = [...same.movable]
      .map((twin) => ({ twin, rank: likeness(twin) }))
      .sort((a, b) => b.rank - a.rank);
    let left = 0;
    for (const { twin } of ranked.slice(0, LOOKED_FOR)) {
      const presence = same.presence.get(twin) ?? (await this.presenceOf(twin));
      same.presence.set(twin, presence);
      if (presence !== 'left') same.movable.delete(twin);
      else if (++left > WEIGHED) return;
      else yield twin;
    }
  }

  /** 1 if the other files of its folder are beside the new place, -1 if they went elsewhere. */
  private async companyOf(twin: Twin, place: RootPlace): Promise<number> {
    const others = (await this.twins.around(twin.seq, NEIGHBOURS)).filter(
      (other) => other.path !== null && other.sha256 !== twin.sha256,
    );
    const newFolder = `${place.root}:${posix.dirname(place.path)}`;
    let company = 0;
    for (const other of others) {
      if (folderOf(other) === newFolder) return 1;
      if (folderOf(other) !== folderOf(twin)) continue;
      if (await this.isAt(other, beside(place, other))) return 1;
      if ((await this.presenceOf(other)) === 'left') company = -1;
    }
    return company;
  }

  /** A file of its old name and with its bytes, beside the entry's, has the better claim. */
  private async hasNamesake(twin: Twin, place: RootPlace): Promise<boolean> {
    const namesake = beside(place, twin);
    return namesake.path !== place.path && this.isAt(twin, namesake);
  }

  private async isAt(twin: Twin, place: RootPlace): Promise<boolean> {
    const { signal } = this;
    const found = await this.look(place, async ({ source, size }) =>
      size === twin.size ? (await measureSource(source, size, { signal })).checksums.sha256 : null,
    );
    return found === twin.sha256;
  }

  /** Gives `null` for a file that cannot be read. */
  private async look<Fact>(
    { root, path }: RootPlace,
    read: (file: RootFile) => Fact | Promise<Fact>,
  ): Promise<Fact | 'absent' | null> {
    this.signal.throwIfAborted();
    try {
      const file = await this.roots.open(root, path);
      try {
        return await read(file);
      } finally {
        await file.source.close();
      }
    } catch (error) {
      if (this.signal.aborted || isProblem(error, 'busy')) throw error;
      return isProblem(error, 'source_not_found') ? 'absent' : null;
    }
  }

  /** A disk that is not mounted leaves an empty folder. */
  private async isEmpty(root: string): Promise<boolean> {
    try {
      const { items } = await this.roots.openFolder(root, '.');
      return (await items.read().finally(() => items.close())) === null;
    } catch (error) {
      if (isProblem(error) && error.code !== 'busy') return true;
      throw error;
    }
  }
}

const beside = ({ root, path }: RootPlace, file: Twin): RootPlace => ({
  root,
  path: posix.join(posix.dirname(path), posix.basename(file.path ?? '')),
});
