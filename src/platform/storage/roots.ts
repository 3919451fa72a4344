import fs from 'node:fs';
import { readlink } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, posix, resolve } from 'node:path';
import { promisify } from 'node:util';
import { errorCode, isProblem, Problem } from '../errors/problem.js';
import { closeQuietly, open } from './descriptors.js';
import { isOnLocalDisk, LocalFile } from './local-file.js';
import { LocalFolders } from './local-folders.js';
import {
  KERNEL_NAMES_DESCRIPTORS,
  pathOfDescriptor,
  READ_FLAGS,
  rootFile,
  type RootFile,
  type RootPlace,
} from './root-file.js';

export interface OpenFolder {
  realPath: string;
  /** Closes itself when it has been iterated. Names have one character for each byte. */
  items: fs.Dir;
}

const realpath = promisify(fs.realpath.native);
const stat = promisify(fs.stat);
const readdir = promisify(fs.readdir);

const ABSENT_CODES = new Set(['ENOENT', 'ENOTDIR', 'ENAMETOOLONG']);
const MOUNT_CODES = new Set(['ESTALE', 'ENOTCONN', 'EHOSTDOWN', 'ENODEV', 'ETIMEDOUT']);

/** Read-only access to named folders, and to nothing outside them. */
export class Roots {
  readonly names: readonly string[];
  private readonly directories: Map<string, string>;
  private readonly realDirectories = new Map<string, string>();
  private readonly localDevices = new Map<string, boolean>();
  private readonly localFolders = new LocalFolders();

  constructor(directories: ReadonlyMap<string, string>) {
    this.directories = new Map([...directories].map(([name, path]) => [name, resolve(path)]));
    this.names = [...directories.keys()];
  }

  directoryOf(root: string): string {
    const directory = this.directories.get(root);
    if (directory !== undefined) return directory;
    const detail = `No root is named "${root}". Add it to STOWAGE_ROOTS.`;
    throw new Problem('root_unavailable', detail);
  }

  async open(root: string, relativePath: string): Promise<RootFile> {
    const place = placeIn(root, relativePath);
    let fd: number | undefined;
    try {
      const real = await this.confinedPath(place);
      fd = await open(real, READ_FLAGS);
      // Opening has just loaded the inode, so this does not wait for the disk.
      const stats = fs.fstatSync(fd, { bigint: true });
      if (!(await this.stillConfined(place, real, fd, stats))) throw outsideRoot(place);
      if (!stats.isFile()) throw notAFile(place);
      const isLocal = await this.isLocal(place, real, stats.dev);
      if (isLocal) await this.localFolders.add(dirname(real), stats.dev);
      const named = join(this.directoryOf(root), place.path);
      return rootFile(place, fd, stats, isLocal ? new LocalFile(named, stats) : undefined);
    } catch (error) {
      if (fd !== undefined) await closeQuietly(fd);
      throw await this.explain(place, error);
    }
  }

  /**
   * Opens a file on this thread, for a caller that goes through many. It takes only a regular file
   * that no link leads to, in a folder that `open` has just found on a local disk.
   */
  openAtOnce(place: RootPlace): RootFile | undefined {
    const directory = this.realDirectories.get(place.root);
    if (directory === undefined) return undefined;
    const real = join(directory, place.path);
    if (!contains(directory, real)) return undefined;
    return this.localFolders.open(place, `${this.directoryOf(place.root)}/${place.path}`, real);
  }

  /** The bytes of a small local file, read on this thread. Otherwise its source gives them. */
  readAtOnce(file: RootFile): Buffer | undefined {
    return this.localFolders.read(file);
  }

  /** The names in a folder of a root. It is confined, and fails, as `open` does. */
  async list(root: string, folder: string): Promise<string[]> {
    const place = placeIn(root, folder);
    try {
      return await readdir(await this.confinedPath(place));
    } catch (error) {
      throw await this.explain(place, error);
    }
  }

  /** Like `list`, for a folder of any size. */
  async openFolder(root: string, folder: string): Promise<OpenFolder> {
    const place = placeIn(root, folder);
    try {
      const realPath = await this.confinedPath(place);
      return {
        realPath,
        items: await fs.promises.opendir(realPath, { bufferSize: 256, encoding: 'latin1' }),
      };
    } catch (error) {
      throw await this.explain(place, error);
    }
  }

  /** The root's directory with every link resolved. Fails when the root is away. */
  async realDirectory(root: string): Promise<string> {
    const directory = this.directoryOf(root);
    try {
      // The last slash makes this fail for anything but a directory.
      const real = await realpath(`${directory}/`);
      this.realDirectories.set(root, real);
      return real;
    } catch (cause) {
      throw rootAway(root, cause);
    }
  }

  private async confinedPath(place: RootPlace): Promise<string> {
    const real = await realpath(join(this.directoryOf(place.root), place.path));
    const known = this.realDirectories.get(place.root);
    if (known !== undefined && real === join(known, place.path)) return real;
    // A link was followed, or the root is itself a link and may point elsewhere by now.
    if (!contains(await this.realDirectory(place.root), real)) throw outsideRoot(place);
    return real;
  }

  /** The way to the file counts too, so it must hold no link and cross no mount. */
  private async isLocal({ root, path }: RootPlace, real: string, device: bigint): Promise<boolean> {
    const directory = this.realDirectories.get(root);
    if (directory === undefined || real !== join(directory, path)) return false;
    const key = `${device} ${directory}`;
    let isLocal = this.localDevices.get(key);
    if (isLocal === undefined) {
      const { dev } = await stat(directory, { bigint: true });
      isLocal = dev === device && (await isOnLocalDisk(directory));
      this.localDevices.set(key, isLocal);
    }
    return isLocal;
  }

  /** A folder on the way can be swapped for a link between resolving a path and opening it. */
  private async stillConfined(
    place: RootPlace,
    real: string,
    fd: number,
    opened: fs.BigIntStats,
  ): Promise<boolean> {
    if (KERNEL_NAMES_DESCRIPTORS) {
      const actual = pathOfDescriptor(fd);
      return actual === real || contains(await this.realDirectory(place.root), actual);
    }
    const now = await stat(await this.confinedPath(place), { bigint: true });
    return now.dev === opened.dev && now.ino === opened.ino;
  }

  private async explain(place: RootPlace, cause: unknown): Promise<Problem> {
    if (isProblem(cause)) return cause;
    const code = errorCode(cause) ?? 'unknown error';
    if (code === 'EMFILE' || code === 'ENFILE') {
      return new Problem('busy', 'Too many files are open. Try again shortly.', { cause });
    }
    if (code === 'ENXIO' || code === 'EOPNOTSUPP') return notAFile(place);
    if (MOUNT_CODES.has(code)) return rootAway(place.root, cause);
    const directory = await this.realDirectory(place.root);
    if (!contains(directory, await intendedPath(directory, place.path))) return outsideRoot(place);
    if (ABSENT_CODES.has(code)) {
      const detail = `${describe(place)} does not exist. Put the file there, or correct the path.`;
      return new Problem('source_not_found', detail);
    }
    const advice = code === 'ELOOP' ? 'Its links form a loop.' : 'Check its permissions and disk.';
    const detail = `${describe(place)} cannot be read (${code}). ${advice}`;
    return new Problem('source_unreadable', detail, { cause });
  }
}

/** Normalises a path without touching the disk, and refuses one that leaves the root. */
export function placeIn(root: string, relativePath: string): RootPlace {
  if (relativePath.includes('\0')) {
    throw new Problem('source_not_found', 'The path holds a zero byte, as no file name can.');
  }
  const path = posix.normalize(relativePath).replace(/(?<=.)\/$/, '');
  if (isAbsolute(path) || path === '..' || path.startsWith('../')) {
    throw outsideRoot({ root, path: relativePath });
  }
  return { root, path };
}

export function contains(directory: string, path: string): boolean {
  return path === directory || path.startsWith(directory === '/' ? '/' : `${directory}/`);
}

/**
 * Where a path that cannot be resolved was heading. A link that leaves the root is then refused in
 * the same words whether or not its target exists, and so tells nothing of what is outside.
 */
async function intendedPath(directory: string, path: string): Promise<string> {
  let reached = directory;
  for (const name of path.split('/')) {
    const next = join(reached, name);
    const real = await realpath(next).catch(() => null);
    if (real === null) {
      const target = resolve(reached, await readlink(next).catch(() => name));
      const folder = await realpath(dirname(target)).catch(() => dirname(target));
      return join(folder, basename(target));
    }
    reached = real;
  }
  return reached;
}

function describe({ root, path }: RootPlace): string {
  return `"${path}" in the root "${root}"`;
}

export function outsideRoot({ root, path }: RootPlace): Problem {
  return new Problem(
    'source_outside_root',
    `"${path}" leads outside the root "${root}". Move the file into the root, add its folder to ` +
      'STOWAGE_ROOTS, or remove an old prefix with stripPrefix.',
  );
}

function notAFile(place: RootPlace): Problem {
  const detail = `${describe(place)} is a folder, device, socket or pipe. Name a regular file.`;
  return new Problem('source_not_a_file', detail);
}

function rootAway(root: string, cause: unknown): Problem {
  const reason = errorCode(cause) ?? 'unknown error';
  const detail = `The root "${root}" cannot be reached (${reason}). Mount it, or correct STOWAGE_ROOTS.`;
  return new Problem('root_unavailable', detail, { cause });
}
