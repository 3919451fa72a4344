import { access } from 'node:fs/promises';
import { basename, dirname, join, posix } from 'node:path';
import { buffer } from 'node:stream/consumers';
import iconv from 'iconv-lite';
import { LRUCache } from 'lru-cache';
import type { Checksums } from '../../files/blobs/measure.js';
import type { Note } from '../../platform/errors/note.js';
import { isProblem, Problem } from '../../platform/errors/problem.js';
import { readBytes } from '../../platform/storage/read-bytes.js';
import type { RootPlace } from '../../platform/storage/root-file.js';
import type { Roots } from '../../platform/storage/roots.js';
import { defaultLimits } from '../limits.js';
import type { ChecksumName } from '../manifest.js';
import { readBagManifest, spellingsInBag } from './bag-manifest.js';
import { PackedMap } from './packed-map.js';

/** Strongest first, since the last may find no room. */
const ALGORITHMS: ChecksumName[] = ['sha512', 'sha256', 'sha1', 'md5'];
const DECLARATION_BYTES = 1024;
const KEPT_FOLDERS = 1000;
const KEPT_MS = 60_000;

export interface BagChecksum {
  algorithm: ChecksumName;
  digest: string;
  /** The path in the root of the list that has it. */
  list: string;
}

/** What the bags around a file say about it. */
export interface InBags {
  checksums: BagChecksum[];
  warnings: Note[];
}

interface Bag {
  /** By algorithm, a space and the path as written. */
  digests: PackedMap;
  algorithms: ChecksumName[];
  /** Version 1.0 and later percent-encode `%` in paths. */
  encodesPercent: boolean;
}

/** Finds a file's checksums in the BagIt bags (RFC 8493) whose payload it is part of. */
export class Bags {
  /** `false` for a folder that is no bag. */
  private readonly bags: LRUCache<string, Bag | false, RootPlace>;
  private readonly rootsInBags = new Map<string, boolean>();

  constructor(
    private readonly roots: Roots,
    private readonly mostBytes = defaultLimits.checksumBytes,
  ) {
    this.bags = new LRUCache({
      max: KEPT_FOLDERS,
      // Room for the largest bag and one inside it, or they would push each other out.
      maxSize: 2 * mostBytes,
      sizeCalculation: (bag) => (bag ? Math.min(bag.digests.bytes, mostBytes) : 1),
      // So that a large bag does not stay in memory after its ingest.
      ttl: KEPT_MS,
      ttlAutopurge: true,
      updateAgeOnGet: true,
      ignoreFetchAbort: true,
      fetchMethod: (_key, _stale, { context }) => this.read(context),
    });
  }

  async about({ root, path }: RootPlace): Promise<InBags> {
    const found: InBags = { checksums: [], warnings: [] };
    const names = path.split('/');
    for (let at = 0; at < names.length - 1; at++) {
      if (names[at] !== 'data') continue;
      const folder = names.slice(0, at).join('/') || '.';
      const bag = await this.bags.fetch(`${root}\0${folder}`, { context: { root, path: folder } });
      if (!bag) continue;
      const checksums = checksumsIn(bag, folder, names.slice(at).join('/'));
      found.checksums.push(...checksums);
      if (checksums.length === 0) found.warnings.push(notChecked(bag, folder));
    }
    const isUnchecked = found.checksums.length + found.warnings.length === 0;
    if (isUnchecked && (this.rootsInBags.get(root) ?? (await this.isInBag(root)))) {
      const detail = `The root "${root}" lies inside a bag, whose checksums are out of reach, so it was not checked. Make the bag's own folder the root.`;
      found.warnings.push({ code: 'checksum_not_checked', detail });
    }
    return found;
  }

  /** Nothing outside a root is read, so this only asks whether a `bagit.txt` is there. */
  private async isInBag(root: string): Promise<boolean> {
    let isIn = false;
    const real = await this.roots.realDirectory(root);
    for (let folder = real; !isIn && folder !== dirname(folder); folder = dirname(folder)) {
      if (basename(folder) !== 'data') continue;
      isIn = await access(join(folder, '../bagit.txt')).then(
        () => true,
        () => false,
      );
    }
    this.rootsInBags.set(root, isIn);
    return isIn;
  }

  private async read({ root, path }: RootPlace): Promise<Bag | false> {
    const declaration = await this.withFile(
      root,
      posix.join(path, 'bagit.txt'),
      DECLARATION_BYTES,
      buffer,
    );
    if (!declaration) return false;
    const text = iconv.decode(declaration, declaration.includes(0) ? 'utf-16' : 'utf-8');
    const declared = /Tag-File-Character-Encoding\s*:\s*(\S+)/i.exec(text)?.[1] ?? '';
    const encoding = iconv.encodingExists(declared) ? declared : 'utf-8';
    const encodesPercent = !/BagIt-Version\s*:\s*0?\./i.test(text);
    const bag: Bag = { digests: new PackedMap(this.mostBytes), algorithms: [], encodesPercent };
    for (const algorithm of ALGORITHMS) {
      await this.withFile(root, listOf(path, algorithm), Infinity, async (chunks) => {
        bag.algorithms.push(algorithm);
        for await (const lines of readBagManifest(chunks, encoding)) {
          for (const line of lines) add(bag, `${algorithm} ${line.path}`, line.digest);
        }
      });
    }
    return bag;
  }

  /** `undefined` if there is no such file. One that cannot be read fails the files that it is about. */
  private async withFile<T>(
    root: string,
    path: string,
    mostBytes: number,
    use: (chunks: AsyncIterable<Buffer>) => Promise<T>,
  ): Promise<T | undefined> {
    try {
      const { source, size } = await this.roots.open(root, path);
      return await use(readBytes(source, Math.min(size, mostBytes))).finally(() => source.close());
    } catch (error) {
      if (isProblem(error, 'source_not_found', 'source_not_a_file')) return undefined;
      if (!isProblem(error, 'source_unreadable', 'source_outside_root')) throw error;
      throw new Problem(error.code, `Its BagIt checksums cannot be had. ${error.detail}`);
    }
  }
}

export function checkBagChecksums({ checksums }: InBags, actual: Checksums): void {
  for (const { algorithm, digest, list } of checksums) {
    const found = actual[algorithm];
    if (found === undefined || found === digest) continue;
    throw new Problem(
      'checksum_mismatch',
      `The bag's "${list}" declares the ${algorithm} ${digest}, but the source's is ${found}. Restore the file, or update the bag.`,
    );
  }
}

const listOf = (folder: string, algorithm: ChecksumName): string =>
  posix.join(folder, `manifest-${algorithm}.txt`);

/** A file that is listed with two digests keeps both, and so cannot pass. */
function add({ digests }: Bag, key: string, digest: string): void {
  const known = digests.get(key);
  if (known === digest || known?.includes(' ')) return;
  digests.set([key], known === undefined ? digest : `${known} ${digest}`);
}

function checksumsIn(bag: Bag, folder: string, path: string): BagChecksum[] {
  const spellings = spellingsInBag(path, bag.encodesPercent);
  return bag.algorithms.flatMap((algorithm) => {
    const [digests] = spellings.flatMap((one) => bag.digests.get(`${algorithm} ${one}`) ?? []);
    const list = listOf(folder, algorithm);
    return digests?.split(' ').map((digest) => ({ algorithm, digest, list })) ?? [];
  });
}

function notChecked({ algorithms, digests }: Bag, folder: string): Note {
  let reason = 'does not list it';
  if (algorithms.length === 0) reason = 'has no MD5, SHA-1, SHA-256 or SHA-512 manifest';
  if (digests.isFull) reason = 'has more checksums than can be held';
  const detail = `It lies in the bag "${folder}", which ${reason}, so it was not checked against the bag.`;
  return { code: 'checksum_not_checked', detail };
}
