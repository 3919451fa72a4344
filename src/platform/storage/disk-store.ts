import { randomUUID } from 'node:crypto';
import { openSync, writeSync } from 'node:fs';
import fs from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import type { DescriptorSource } from '../../http/byte-source.js';
import { errorCode, errorMessage, isProblem, Problem } from '../errors/problem.js';
import { BlobStore, type StoredKey } from './blob-store.js';
import { closeQuietly, descriptorSource, open, SMALL_BYTES, syncDirectory } from './descriptors.js';
import { FileWriter, isDiskFull, writeFully } from './file-writer.js';
import { isOnLocalDisk, openAtOnce, readAtOnce } from './local-file.js';
import { checkedKey, isBlobKey, markerFileName } from './names.js';
import { Patience } from './patience.js';
import { UnsyncedFiles } from './unsynced-files.js';

/** An empty file that tells the store from the bare mount point left when its disk is away. */
const ANCHOR = 'stowage-store';
const SHARD = /^[0-9a-f]{3}$/;
const STATS_AT_ONCE = 16;

const shardOf = (key: string): string => checkedKey(key).slice(0, 3);

/**
 * Blobs as `<directory>/<first three digits>/<key>`. A blob is written under its final name:
 * no row points at it until it is sealed, and the sweep knows the key if the process dies first.
 */
export class DiskStore extends BlobStore {
  readonly lateWriteMs = 0;
  readonly hasCheapMarkers = true;
  /** Shards whose own name is known to be durable. */
  private readonly sealedShards = new Set<string>();
  private readonly tidiedMarkers = new Set<string>();
  private readonly unsynced = new UnsyncedFiles();
  /** Set if small files may be written on this thread. */
  private patience?: Patience;
  private isLocal = false;

  private constructor(readonly location: string) {
    super();
  }

  /**
   * A write can block for as long as its disk is frozen, as for a snapshot. So it is made on this
   * thread only on the disk of `sqliteDirectory`, where a commit would block the thread anyway.
   */
  static async create(directory: string, sqliteDirectory?: string): Promise<DiskStore> {
    const store = new DiskStore(resolve(directory));
    await store.prepare().catch(store.fail);
    store.isLocal = await isOnLocalDisk(store.location);
    if (sqliteDirectory === undefined) return store;
    const [own, other] = await Promise.all([fs.stat(store.location), fs.stat(sqliteDirectory)]);
    if (own.dev === other.dev) store.patience = new Patience();
    return store;
  }

  /** Makes nothing, so a bare mount point never comes to look like the store. */
  static async attach(directory: string): Promise<DiskStore> {
    const store = new DiskStore(resolve(directory));
    store.isLocal = await isOnLocalDisk(store.location);
    return store;
  }

  async write(
    key: string,
    body: Buffer | AsyncIterable<Buffer>,
    signal?: AbortSignal,
  ): Promise<void> {
    signal?.throwIfAborted();
    const isSmall = Buffer.isBuffer(body) && body.length <= SMALL_BYTES;
    if (isSmall && this.isLocal && this.unsynced.hasRoom) return this.writeSmall(key, body);
    const file = new FileWriter(await this.createFile(key).catch(this.fail));
    try {
      for await (const chunk of Buffer.isBuffer(body) ? [body] : body) {
        signal?.throwIfAborted();
        await file.append(chunk).catch(this.fail);
      }
      signal?.throwIfAborted();
      await file.finish().catch(this.fail);
    } catch (error) {
      await file.abandon();
      await this.discard(key);
      throw error;
    }
  }

  mayStillLand(): boolean {
    return false;
  }

  async seal(keys: readonly string[]): Promise<void> {
    await this.unsynced.sync(keys).catch(this.fail);
    const shards = [...new Set(keys.map(shardOf))];
    const directories = shards.map((shard) => `${this.location}/${shard}`);
    if (shards.some((shard) => !this.sealedShards.has(shard))) directories.push(this.location);
    for (const directory of directories) await syncDirectory(directory).catch(this.fail);
    for (const shard of shards) this.sealedShards.add(shard);
  }

  override abandon(keys: readonly string[]): Promise<void> {
    return this.unsynced.drop(keys);
  }

  async open(key: string): Promise<DescriptorSource> {
    const fd = await this.unlessAbsent(open(this.pathOf(key), 'r'));
    if (fd !== null) return descriptorSource(fd);
    throw new Problem(
      'bytes_missing',
      `Blob ${key} is not in the store. Restore it from a backup, or upload the file again.`,
    );
  }

  override readAtOnce(key: string, size: number): Buffer | undefined {
    return this.isLocal ? readAtOnce(this.pathOf(key), size) : undefined;
  }

  override openAtOnce(key: string): DescriptorSource | undefined {
    return this.isLocal ? openAtOnce(this.pathOf(key)) : undefined;
  }

  async sizeOf(key: string): Promise<number | null> {
    return (await this.unlessAbsent(fs.stat(this.pathOf(key))))?.size ?? null;
  }

  async remove(keys: readonly string[]): Promise<void> {
    await this.unsynced.drop(keys);
    const changed = new Set<string>();
    for (const path of keys.map((key) => this.pathOf(key))) {
      if ((await this.unlessAbsent(fs.unlink(path))) !== null) changed.add(dirname(path));
    }
    // The caller forgets these keys next, so a power cut must not bring them back.
    for (const directory of changed) await syncDirectory(directory).catch(this.fail);
  }

  async *list(after = ''): AsyncGenerator<StoredKey> {
    const shards = (await this.namesIn(this.location)).filter((name) => SHARD.test(name));
    for (const shard of shards.filter((name) => name >= after.slice(0, 3))) {
      const names = await this.namesIn(`${this.location}/${shard}`);
      const keys = names.filter(
        (name) => isBlobKey(name) && name.startsWith(shard) && name > after,
      );
      for (let start = 0; start < keys.length; start += STATS_AT_ONCE) {
        const sizing = keys
          .slice(start, start + STATS_AT_ONCE)
          .map(async (key) => ({ key, size: await this.sizeOf(key) }));
        for (const { key, size } of await Promise.all(sizing)) {
          if (size !== null) yield { key, size };
        }
      }
    }
    await this.assertPresent();
  }

  async readMarker(name: string): Promise<string | null> {
    return this.unlessAbsent(fs.readFile(`${this.location}/${markerFileName(name)}`, 'utf8'));
  }

  async writeMarker(name: string, text: string): Promise<void> {
    const path = `${this.location}/${markerFileName(name)}`;
    const draft = `${path}.${randomUUID()}`;
    await this.assertPresent();
    await this.removeOldDrafts(markerFileName(name));
    try {
      await fs.writeFile(draft, text, { flush: true });
      await fs.rename(draft, path);
      await syncDirectory(this.location);
    } catch (error) {
      await fs.unlink(draft).catch(() => undefined);
      this.fail(error);
    }
  }

  async freeSpace(): Promise<number> {
    await this.assertPresent();
    const { bavail, bsize } = await fs.statfs(this.location).catch(this.fail);
    return bavail * bsize;
  }

  close(): Promise<void> {
    // A failure is kept for `seal` to report.
    return this.unsynced.sync().catch(() => undefined);
  }

  /** Leaves the sync to `seal`. */
  private async writeSmall(key: string, body: Buffer): Promise<void> {
    const { patience } = this;
    const fd =
      patience?.attempt(() => openSync(this.pathOf(key), 'wx')) ??
      (await this.createFile(key).catch(this.fail));
    try {
      const written = patience?.attempt(() => writeSync(fd, body)) ?? 0;
      if (written < body.length) await writeFully(fd, [body.subarray(written)]);
    } catch (error) {
      await closeQuietly(fd);
      await this.discard(key);
      this.fail(error);
    }
    this.unsynced.add(key, fd);
  }

  /** If this fails too, the key is still pending and the sweep tries again. */
  private async discard(key: string): Promise<void> {
    await fs.unlink(this.pathOf(key)).catch(() => undefined);
  }

  private async prepare(): Promise<void> {
    const firstMade = await fs.mkdir(this.location, { recursive: true });
    await fs.writeFile(`${this.location}/${ANCHOR}`, '', { flag: 'wx' }).catch(unlessExists);
    await syncDirectory(this.location);
    if (firstMade === undefined) return;
    for (let made = this.location; made.length >= firstMade.length; made = dirname(made)) {
      await syncDirectory(dirname(made));
    }
  }

  /** A process that was killed while it replaced a marker leaves its draft. */
  private async removeOldDrafts(fileName: string): Promise<void> {
    if (this.tidiedMarkers.has(fileName)) return;
    this.tidiedMarkers.add(fileName);
    for (const name of await this.namesIn(this.location)) {
      if (name.startsWith(`${fileName}.`))
        await this.unlessAbsent(fs.unlink(`${this.location}/${name}`));
    }
  }

  private pathOf(key: string): string {
    return `${this.location}/${shardOf(key)}/${key}`;
  }

  private async createFile(key: string): Promise<number> {
    const path = this.pathOf(key);
    const fd = await this.unlessAbsent(open(path, 'wx'));
    if (fd !== null) return fd;
    this.sealedShards.delete(shardOf(key));
    await fs.mkdir(dirname(path)).catch(unlessExists);
    return open(path, 'wx');
  }

  private async namesIn(directory: string): Promise<string[]> {
    return ((await this.unlessAbsent(fs.readdir(directory))) ?? []).sort();
  }

  /** `null` when the path is absent from a store that is itself there. */
  private async unlessAbsent<T>(work: Promise<T>): Promise<T | null> {
    try {
      return await work;
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') this.fail(error);
      await this.assertPresent();
      return null;
    }
  }

  private async assertPresent(): Promise<void> {
    await fs.access(`${this.location}/${ANCHOR}`).catch(this.fail);
  }

  private readonly fail = (cause: unknown): never => {
    if (isProblem(cause)) throw cause;
    const code = errorCode(cause) ?? errorMessage(cause);
    if (isDiskFull(cause)) {
      const detail = `The store's disk has no room for this (${code}). Free some space and retry.`;
      throw new Problem('storage_full', detail, { cause });
    }
    // Visitors see this text, so the path stays in the cause, which is only logged.
    const detail =
      code === 'ENOENT'
        ? "The store's directory is gone. Mount its disk again; no restart is needed."
        : `The store's directory cannot be used (${code}). Check its disk and its permissions.`;
    throw new Problem('storage_unavailable', detail, { cause });
  };
}

function unlessExists(error: unknown): void {
  if (errorCode(error) !== 'EEXIST') throw error;
}
