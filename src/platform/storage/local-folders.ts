import fs from 'node:fs';
import { dirname } from 'node:path';
import { LRUCache } from 'lru-cache';
import { SMALL_BYTES } from './descriptors.js';
import { holdsMount, LocalFile } from './local-file.js';
import { Patience } from './patience.js';
import {
  KERNEL_NAMES_DESCRIPTORS,
  pathOfDescriptor,
  READ_FLAGS,
  rootFile,
  type RootFile,
  type RootPlace,
} from './root-file.js';

const MOST_FOLDERS = 1000;
/** Something else may be mounted on a folder, so what is known of it lapses. */
const KNOWN_MS = 2000;

/** Folders just found on a local disk, whose other files can be opened and read on this thread. */
export class LocalFolders {
  private readonly devices = new LRUCache<string, bigint>({ max: MOST_FOLDERS, ttl: KNOWN_MS });
  private readonly patience = new Patience();

  async add(realFolder: string, device: bigint): Promise<void> {
    if (!(await holdsMount(realFolder))) this.devices.set(realFolder, device);
  }

  /** Only a regular file, and only if its `named` path leads to `real`. */
  open(place: RootPlace, named: string, real: string): RootFile | undefined {
    const device = this.devices.get(dirname(real));
    if (device === undefined || !KERNEL_NAMES_DESCRIPTORS) return undefined;
    return this.patience.attempt(() => {
      const fd = fs.openSync(named, READ_FLAGS);
      let file: RootFile | undefined;
      try {
        const stats = fs.fstatSync(fd, { bigint: true });
        if (stats.isFile() && stats.dev === device && pathOfDescriptor(fd) === real)
          file = rootFile(place, fd, stats, new LocalFile(named, stats));
      } finally {
        if (!file) fs.closeSync(fd);
      }
      return file;
    });
  }

  read({ source, size, local }: RootFile): Buffer | undefined {
    if (!local || size > SMALL_BYTES) return undefined;
    const bytes = Buffer.allocUnsafe(size);
    const count = this.patience.attempt(() => fs.readSync(source.fd, bytes, 0, size, 0));
    return count === size ? bytes : undefined;
  }
}
