import fs from 'node:fs';

/** Linux's numbers for ext4, XFS, Btrfs, ZFS, F2FS, tmpfs and overlays. A network mount can hang. */
const LOCAL_TYPES = new Set([
  0xef53, 0x58465342, 0x9123683e, 0x2fc12fc1, 0xf2f52010, 0x01021994, 0x794c7630,
]);

const { O_RDONLY, O_NONBLOCK, O_NOCTTY } = fs.constants;

/** A call that took longer than this had to wait for the disk. */
const SLOW_MS = 4;
/** Threads then do the reading for a while, so that a slow disk takes at most this share of time. */
const MOST_SHARE = 0.05;

let restsUntil = 0;

export async function isOnLocalDisk(path: string): Promise<boolean> {
  const facts = process.platform === 'linux' && (await fs.promises.statfs(path).catch(() => null));
  return facts ? LOCAL_TYPES.has(facts.type) : false;
}

/** `undefined` after any failure, which the ordinary way of reading then meets and explains. */
function atOnce<Result>(call: () => Result): Result | undefined {
  const startedAt = performance.now();
  if (startedAt < restsUntil) return undefined;
  try {
    return call();
  } catch {
    return undefined;
  } finally {
    const took = performance.now() - startedAt;
    if (took > SLOW_MS) restsUntil = startedAt + took / MOST_SHARE;
  }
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
  return atOnce(() => {
    const fd = fs.openSync(path, O_RDONLY | O_NONBLOCK | O_NOCTTY);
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
    return atOnce(() => this.is(fs.statSync(this.path, { bigint: true }))) ?? false;
  }

  read(): Buffer | undefined {
    const accepts = (fd: number): boolean => this.is(fs.fstatSync(fd, { bigint: true }));
    return readAtOnce(this.path, Number(this.identity.size), accepts);
  }

  private is(found: Identity): boolean {
    const { dev, ino, size, mtimeNs, ctimeNs } = this.identity;
    const isSameFile = found.dev === dev && found.ino === ino;
    return (
      isSameFile && found.size === size && found.mtimeNs === mtimeNs && found.ctimeNs === ctimeNs
    );
  }
}
