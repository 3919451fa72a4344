import fs from 'node:fs';
import { dirname } from 'node:path';
import type { DescriptorSource } from '../../http/byte-source.js';
import { closeQuietly, smallDescriptorSource } from './descriptors.js';
import { Patience } from './patience.js';

/** Linux's numbers for ext4, XFS, Btrfs, ZFS, F2FS, tmpfs and overlays. A network mount can hang. */
const LOCAL_TYPES = new Set([
  0xef53, 0x58465342, 0x9123683e, 0x2fc12fc1, 0xf2f52010, 0x01021994, 0x794c7630,
]);

const { O_RDONLY, O_NONBLOCK, O_NOCTTY } = fs.constants;
const READ_FLAGS = O_RDONLY | O_NONBLOCK | O_NOCTTY;

/** Serving bears less waiting than an ingest does. */
const smallCalls = new Patience(1, 3);
/** A thread costs little beside a piece of a large file, so cold ones are soon left to threads. */
const pieceReads = new Patience(0.3, 2);

export async function isOnLocalDisk(path: string): Promise<boolean> {
  const facts = process.platform === 'linux' && (await fs.promises.statfs(path).catch(() => null));
  return facts ? LOCAL_TYPES.has(facts.type) : false;
}

const MOUNTS_MS = 2000;
let mounts: { readAt: number; parents: Promise<Set<string>> } | undefined;

/** On Linux, whether something is mounted on a name in this folder. Opening that name could hang. */
export async function holdsMount(realFolder: string): Promise<boolean> {
  const now = performance.now();
  if (!mounts || now - mounts.readAt > MOUNTS_MS) mounts = { readAt: now, parents: mountParents() };
  return (await mounts.parents).has(realFolder);
}

async function mountParents(): Promise<Set<string>> {
  const table = await fs.promises.readFile('/proc/self/mountinfo', 'utf8').catch(() => '');
  const unescaped = (text: string): string =>
    text.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));
  return new Set(table.split('\n').map((line) => dirname(unescaped(line.split(' ')[4] ?? ''))));
}

/** Opens a large file of a local disk. It is read on this thread while the system has it in memory. */
export function openAtOnce(
  path: string,
  accepts?: (fd: number) => boolean,
): DescriptorSource | undefined {
  return smallCalls.attempt(() => {
    const source = localSource(fs.openSync(path, READ_FLAGS));
    let isAccepted = false;
    try {
      isAccepted = accepts?.(source.fd) ?? true;
    } finally {
      if (!isAccepted) void source.close();
    }
    return isAccepted ? source : undefined;
  });
}

function localSource(fd: number): DescriptorSource {
  // The last close of a removed file frees its blocks, which takes time.
  const isNamed = (): boolean => smallCalls.attempt(() => fs.fstatSync(fd).nlink > 0) ?? false;
  let closing: Promise<void> | undefined;
  return {
    kind: 'descriptor',
    fd,
    readAtOnce: (buffer, length, position) =>
      pieceReads.attempt(() => fs.readSync(fd, buffer, 0, length, position)),
    close: () => (closing ??= isNamed() ? smallDescriptorSource(fd).close() : closeQuietly(fd)),
  };
}

/**
 * Reads a small file of a local disk on this thread, which costs a fraction of three trips to
 * another. `accepts` is asked after the read.
 */
export function readAtOnce(
  path: string,
  size: number,
  accepts?: (fd: number) => boolean,
): Buffer | undefined {
  return smallCalls.attempt(() => {
    const fd = fs.openSync(path, READ_FLAGS);
    try {
      const buffer = Buffer.allocUnsafe(size);
      const isWhole = fs.readSync(fd, buffer, 0, size, 0) === size;
      return isWhole && (accepts?.(fd) ?? true) ? buffer : undefined;
    } finally {
      fs.closeSync(fd);
    }
  });
}

type Identity = Pick<fs.BigIntStats, 'dev' | 'ino' | 'size' | 'mtimeNs' | 'ctimeNs'>;

/** One version of a file on a local disk, to be found again without leaving this thread. */
export class LocalFile {
  private readonly identity: Identity;

  constructor(
    private readonly path: string,
    { dev, ino, size, mtimeNs, ctimeNs }: Identity,
  ) {
    this.identity = { dev, ino, size, mtimeNs, ctimeNs };
  }

  /** False also when that cannot be told quickly. */
  isStillThere(): boolean {
    return smallCalls.attempt(() => this.is(fs.statSync(this.path, { bigint: true }))) ?? false;
  }

  read(): Buffer | undefined {
    return readAtOnce(this.path, Number(this.identity.size), (fd) => this.isOpenAs(fd));
  }

  open(): DescriptorSource | undefined {
    return openAtOnce(this.path, (fd) => this.isOpenAs(fd));
  }

  private isOpenAs(fd: number): boolean {
    return this.is(fs.fstatSync(fd, { bigint: true }));
  }

  private is(found: Identity): boolean {
    const { dev, ino, size, mtimeNs, ctimeNs } = this.identity;
    const isSameFile = found.dev === dev && found.ino === ino;
    return (
      isSameFile && found.size === size && found.mtimeNs === mtimeNs && found.ctimeNs === ctimeNs
    );
  }
}
