import fs from 'node:fs';
import type { DescriptorSource } from '../../http/byte-source.js';
import { descriptorSource, SMALL_BYTES, smallDescriptorSource } from './descriptors.js';
import type { LocalFile } from './local-file.js';

export interface RootPlace {
  root: string;
  /** Normalised, and relative to the root. */
  path: string;
}

/** An open file of a root. Whoever receives one closes its source. */
export interface RootFile extends RootPlace {
  source: DescriptorSource;
  size: number;
  mtimeMs: number;
  ctimeMs: number;
  /** Size, mtime and ctime as text. It differs once the file has been written to. */
  stamp: string;
  /** Set if the file and its root are on one local disk. */
  local?: LocalFile;
}

// Without O_NONBLOCK, opening a pipe would hold a thread until someone wrote to it.
const { O_RDONLY, O_NONBLOCK, O_NOFOLLOW, O_NOCTTY } = fs.constants;
export const READ_FLAGS = O_RDONLY | O_NONBLOCK | O_NOFOLLOW | O_NOCTTY;

export const KERNEL_NAMES_DESCRIPTORS =
  process.platform === 'linux' && fs.existsSync('/proc/self/fd');

export const pathOfDescriptor = (fd: number): string => fs.readlinkSync(`/proc/self/fd/${fd}`);

export function rootFile(
  { root, path }: RootPlace,
  fd: number,
  stats: fs.BigIntStats,
  local?: LocalFile,
): RootFile {
  const size = Number(stats.size);
  return {
    root,
    path,
    source: size <= SMALL_BYTES ? smallDescriptorSource(fd) : descriptorSource(fd),
    size,
    mtimeMs: Number(stats.mtimeMs),
    ctimeMs: Number(stats.ctimeMs),
    stamp: stampFrom(stats),
    local,
  };
}

/** The stamp of an open file as it is now. One that differs after a read means a torn read. */
export function currentStamp(source: DescriptorSource): string {
  return stampFrom(fs.fstatSync(source.fd, { bigint: true }));
}

function stampFrom({ size, mtimeNs, ctimeNs }: fs.BigIntStats): string {
  return `${size.toString()}-${mtimeNs.toString()}-${ctimeNs.toString()}`;
}
