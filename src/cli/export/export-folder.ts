import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, opendir, readdir, rename, rm, rmdir, writeFile } from 'node:fs/promises';
import { join, posix } from 'node:path';
import { errorCode } from '../../platform/errors/problem.js';
import { syncDirectory } from '../../platform/storage/descriptors.js';
import { printable } from '../terminal.js';
import {
  exportingInstallation,
  MANIFEST,
  manifestOfExport,
  UNFINISHED_MANIFEST,
} from './export-manifest.js';
import type { ListedFile } from './listed-files.js';

/** What systems put on an empty disk. */
const CLUTTER =
  /^(\..*|lost\+found|System Volume Information|\$RECYCLE\.BIN|Thumbs\.db|desktop\.ini)$/i;
/** Apache obeys it, and so does an ingest that takes the folder without its manifest. */
const DENY_ALL = '# These files were private in Stowage.\nRequire all denied\n';

/** The folder of an export, with what an unfinished one keeps in it. */
export class ExportFolder {
  /** The manifest as it arrives. */
  readonly draft: string;
  /** The manifest while its files are being written. */
  readonly unfinished: string;
  private readonly manifest: string;
  /** Holds the draft and partial files. */
  private readonly work: string;

  private constructor(private readonly path: string) {
    this.work = join(path, '.stowage-export');
    this.draft = join(this.work, MANIFEST);
    this.unfinished = join(path, UNFINISHED_MANIFEST);
    this.manifest = join(path, MANIFEST);
  }

  /** Takes a new folder, an empty one, or an earlier export. */
  static async open(path: string): Promise<ExportFolder> {
    const folder = new ExportFolder(path);
    await mkdir(path, { recursive: true });
    const isFree =
      (await manifestOfExport(path)) !== null ||
      (await readdir(path)).every((name) => CLUTTER.test(name));
    if (!isFree) throw folder.refusal('holds something other than an export');
    await mkdir(folder.work, { recursive: true, mode: 0o700 });
    return folder;
  }

  /** Whether it holds an earlier export. Another installation's files would be taken for deleted. */
  async checkEarlier(): Promise<boolean> {
    const own = await exportingInstallation(this.draft);
    if (own === null) throw new Error('The service did not answer as Stowage does.');
    const earlier = await manifestOfExport(this.path);
    if (earlier === null || (await exportingInstallation(earlier)) === own) return earlier !== null;
    await rm(this.draft);
    await rmdir(this.work).catch(() => undefined);
    throw this.refusal('holds the export of another installation');
  }

  /** Marks an earlier export as unfinished, before any of its files moves. */
  async reopen(): Promise<void> {
    if (!existsSync(this.unfinished)) await rename(this.manifest, this.unfinished);
  }

  pathOf({ path }: ListedFile): string {
    return join(this.path, path);
  }

  /** Where a file's bytes wait until they are complete, or for their new path. */
  partialOf({ id, sha256 }: ListedFile): string {
    return join(this.work, createHash('sha256').update(`${id} ${sha256}`).digest('hex'));
  }

  /** Frees a file's path. Its bytes stay until the export is complete, in case they have only moved. */
  async setAside(file: ListedFile): Promise<void> {
    try {
      await rename(this.pathOf(file), this.partialOf(file));
    } catch (error) {
      if (errorCode(error) !== 'ENOENT' && errorCode(error) !== 'ENOTDIR') throw error;
    }
    try {
      for (let folder = posix.dirname(file.path); folder !== '.'; folder = posix.dirname(folder)) {
        await rmdir(join(this.path, folder));
      }
    } catch {
      // It holds other files.
    }
  }

  /** Makes the draft the manifest to work from. */
  async begin(hasPrivateFiles: boolean): Promise<void> {
    await rename(this.draft, this.unfinished);
    if (!hasPrivateFiles) return;
    await mkdir(join(this.path, 'private'), { recursive: true, mode: 0o700 });
    await writeFile(join(this.path, 'private', '.htaccess'), DENY_ALL, { flush: true });
  }

  /** Gives the manifest its name, once every other name is durable. Gives how many files it removed. */
  async complete(): Promise<number> {
    await syncTree(this.path);
    let removed = 0;
    for await (const { name } of await opendir(this.work)) {
      await rm(join(this.work, name), { recursive: true });
      removed += 1;
    }
    await rm(this.work, { recursive: true });
    await rename(this.unfinished, this.manifest);
    await syncIfPossible(this.path);
    return removed;
  }

  private refusal(what: string): Error {
    return new Error(printable(`${this.path} ${what}. Give a new or empty folder.`));
  }
}

async function syncTree(folder: string): Promise<void> {
  for await (const entry of await opendir(folder)) {
    const isOurs = entry.isDirectory() && !CLUTTER.test(entry.name);
    if (isOurs) await syncTree(join(folder, entry.name));
  }
  await syncIfPossible(folder);
}

/** Windows and some network file systems cannot sync a folder. */
async function syncIfPossible(folder: string): Promise<void> {
  await syncDirectory(folder).catch((error: unknown) => {
    if (!/^(EINVAL|EISDIR|ENOTSUP|EPERM)$/.test(errorCode(error) ?? '')) throw error;
  });
}
