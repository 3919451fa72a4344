import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, renameSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { atEnd, scratchDirectory } from './scratch.js';
import { Service } from './service.js';

const IMAGE_BYTES = 384 * 1024 * 1024;
const MKFS = '/usr/sbin/mkfs.ext4';

function makeImage(path: string, size: number): void {
  writeFileSync(path, '');
  truncateSync(path, size);
  const eager = 'lazy_itable_init=0,lazy_journal_init=0';
  execFileSync(MKFS, ['-q', '-b', '4096', '-i', '16384', '-m', '0', '-E', eager, path]);
}

/** Loop mounts need root, and most containers refuse them even then. */
export function canLoopMount(): boolean {
  const directory = scratchDirectory();
  const image = join(directory, 'image');
  try {
    makeImage(image, 16 * 1024 * 1024);
  } catch {
    return false;
  }
  return spawnSync('unshare', ['--mount', 'mount', '-o', 'loop', image, directory]).status === 0;
}

export interface OwnDisk {
  /** Not started yet. Its data directory is the whole disk. */
  service: Service;
  /** Loses every write that has not reached the disk. Kill the service first. */
  cutPower(): void;
  remove(): Promise<void>;
}

/** An ext4 image, mounted in a namespace that ends with this process. */
export async function serviceOnOwnDisk(env = {}, size = IMAGE_BYTES): Promise<OwnDisk> {
  const directory = scratchDirectory();
  const [image, copy, mountPoint] = ['image', 'copy', 'disk'].map((name) => join(directory, name));
  mkdirSync(mountPoint);
  makeImage(image, size);
  const holder = spawn('unshare', ['--mount', 'sh', '-c', 'echo ready && exec cat']);
  const ended = once(holder, 'close');
  atEnd(() => holder.kill());
  await once(holder.stdout, 'data');

  const enter = [`--target=${holder.pid}`, '--mount'];
  const inside = (...command: string[]): string =>
    execFileSync('nsenter', [...enter, ...command], { encoding: 'utf8' }).trim();
  // The journal's own timer would save what the service forgot to sync.
  const mount = (): string => inside('mount', '-o', 'loop,commit=600', image, mountPoint);
  mount();

  const seenFromHere = `/proc/${holder.pid}/root${mountPoint}`;
  const service = new Service({ ...env, STOWAGE_DATA_DIR: seenFromHere });
  service.wrapper = ['nsenter', ...enter, 'env', `STOWAGE_DATA_DIR=${mountPoint}`];
  return {
    service,
    cutPower() {
      const device = inside('mountpoint', '--fs-devno', mountPoint);
      const activity = (): string => readFileSync(`/sys/dev/block/${device}/stat`, 'utf8');
      // A copy that the kernel's write-back overtook would show no single moment.
      for (let before; before !== activity();) {
        before = activity();
        execFileSync('cp', ['--sparse=always', image, copy]);
      }
      inside('umount', mountPoint);
      renameSync(copy, image);
      mount();
    },
    async remove() {
      await service.stop('SIGKILL');
      holder.kill();
      await ended;
      rmSync(directory, { recursive: true });
    },
  };
}
