import { posix } from 'node:path';
import { isProblem, Problem } from '../../platform/errors/problem.js';
import type { RootFile, RootPlace } from '../../platform/storage/root-file.js';
import { contains, outsideRoot, placeIn, type Roots } from '../../platform/storage/roots.js';
import { FolderIndex } from './folder-index.js';
import { plainSpelling, spellingsOf } from './spellings.js';

const WINDOWS_DRIVE = /^[a-z]:\//i;
const URL_SCHEME = /^(?!file:)([a-z][a-z0-9+.-]+):\/\//i;

interface RootDirectory {
  root: string;
  directory: string;
}

/** Finds the file that a manifest means. Keep one for many entries, since it caches listings. */
export class SourceFinder {
  private readonly dir: string;
  private readonly index: FolderIndex;
  private readonly directories: RootDirectory[];
  private loadingRealDirectories: Promise<void> | undefined;

  /** With no `root`, only absolute sources can be found. */
  constructor(
    private readonly roots: Roots,
    private readonly root: string | null,
    dir = '',
  ) {
    this.dir = posix.normalize(dir);
    this.index = new FolderIndex(roots);
    this.directories = roots.names.map((root) => ({ root, directory: roots.directoryOf(root) }));
  }

  /** Where a source points, judged from its text alone. `open` may find it spelled otherwise. */
  place(source: string): RootPlace {
    refuseUrl(source);
    return this.placeOf(plainSpelling(source));
  }

  /** Every place that `open` would try, apart from those in another letter case. */
  placesOf(source: string): RootPlace[] {
    return spellingsOf(source).flatMap((spelling) => {
      try {
        return this.placeOf(spelling);
      } catch (error) {
        if (isProblem(error)) return [];
        throw error;
      }
    });
  }

  async open(source: string): Promise<RootFile> {
    refuseUrl(source);
    const spellings = spellingsOf(source);
    const absolute = spellings.every((path) => posix.isAbsolute(path));
    if (absolute) await (this.loadingRealDirectories ??= this.loadRealDirectories());

    const tried: RootPlace[] = [];
    let refusal: unknown;
    let notFound: unknown;
    for (const spelling of spellings) {
      let place: RootPlace;
      try {
        place = this.placeOf(spelling);
      } catch (error) {
        refusal ??= error;
        continue;
      }
      try {
        return this.roots.openAtOnce(place) ?? (await this.roots.open(place.root, place.path));
      } catch (error) {
        if (!isProblem(error, 'source_not_found')) throw error;
        notFound ??= error;
        tried.push(place);
      }
    }

    const file = await this.openByLetterCase(tried);
    if (file) return file;
    // An absolute path that is inside a root only once decoded is missing, not outside.
    throw absolute ? (notFound ?? refusal) : (refusal ?? notFound);
  }

  private async openByLetterCase(places: RootPlace[]): Promise<RootFile | null> {
    for (const place of places) {
      const paths = await this.index.pathsLike(place, place.root === this.root ? this.dir : '.');
      if (paths.length > 1) throw ambiguous(place, paths);
      if (paths[0] !== undefined) return this.roots.open(place.root, paths[0]);
    }
    return null;
  }

  private placeOf(path: string): RootPlace {
    if (posix.isAbsolute(path) || WINDOWS_DRIVE.test(path)) return this.placeOfAbsolute(path);
    if (this.root !== null) return placeIn(this.root, posix.join(this.dir, path));
    const names = this.roots.names.join(', ');
    const detail = `"${path}" is relative. Say which root it is in with the root option: ${names}.`;
    throw new Problem('invalid_source', detail);
  }

  /** Where roots overlap, the ingest's own comes first, then the innermost. */
  private placeOfAbsolute(written: string): RootPlace {
    const path = posix.normalize(written);
    const holders = this.directories
      .filter(({ directory }) => contains(directory, path))
      .sort((a, b) => b.directory.length - a.directory.length);
    const holder = holders.find(({ root }) => root === this.root) ?? holders[0];
    if (holder) return placeIn(holder.root, posix.relative(holder.directory, path));
    throw outsideRoot({ root: this.root ?? this.roots.names.join('", "'), path: written });
  }

  /** A root may be configured through a link, while the manifest gives the real path. */
  private async loadRealDirectories(): Promise<void> {
    for (const root of this.roots.names) {
      const directory = await this.roots.realDirectory(root).catch(() => null);
      if (directory !== null) this.directories.push({ root, directory });
    }
  }
}

function refuseUrl(source: string): void {
  const scheme = URL_SCHEME.exec(source)?.[1];
  if (scheme === undefined) return;
  throw new Problem(
    'invalid_source',
    `This ${scheme}:// address cannot be read from a root, and only valid http and https URLs ` +
      'are downloaded. Copy the files into a root and remove the prefix with stripPrefix.',
  );
}

function ambiguous({ root, path }: RootPlace, paths: string[]): Problem {
  const examples = paths.slice(0, 3).map((fit) => `"${fit}"`);
  return new Problem(
    'source_not_found',
    `"${path}" does not exist in the root "${root}", and several names differ from it only in ` +
      `letter case: ${examples.join(', ')}. Write the one that is meant.`,
  );
}
