import type { ByteSource } from '../../http/byte-source.js';

export interface StoredKey {
  key: string;
  size: number;
}

/**
 * Immutable bytes under keys of 32 hex digits that are never used twice.
 *
 * Every method fails with a `storage_unavailable` or `storage_full` problem when the store does.
 * An outage never reads as `bytes_missing`.
 */
export abstract class BlobStore {
  /** Where the bytes are, for messages. Holds no secret. */
  abstract readonly location: string;

  /**
   * How long after a key was removed a write to it can still land, if that write got no answer or
   * its process died. Only a store across a network has such writes.
   */
  abstract readonly lateWriteMs: number;

  /** Whether a marker can be rewritten at any rate, and quickly enough for a request to wait. */
  abstract readonly hasCheapMarkers: boolean;

  /** Whether this process has made such a write to the key, even if a second attempt succeeded. */
  abstract mayStillLand(key: string): boolean;

  /**
   * Stores a body of any size in bounded memory. The store may keep each chunk, so the caller
   * must not reuse it. On failure nothing is left, unless the store is away, and an error of the
   * body is passed on as it is. `maxSize`, if the caller knows it, lets S3 use small parts.
   * Each written key must be sealed or removed, since a store may hold it open until then.
   */
  abstract write(
    key: string,
    body: Buffer | AsyncIterable<Buffer>,
    signal?: AbortSignal,
    maxSize?: number,
  ): Promise<void>;

  /** Once this resolves, the written keys survive a power cut. Call it once for a batch. */
  abstract seal(keys: readonly string[]): Promise<void>;

  /** Frees what is held for written keys that will not be sealed, and leaves their bytes. Never fails. */
  abandon?(keys: readonly string[]): Promise<void>;

  /** Fails with `bytes_missing`, here or at the first read, when the key is not there. */
  abstract open(key: string): Promise<ByteSource>;

  /** A small blob without waiting, if that can be done. Otherwise `open` gives it, or the reason. */
  readAtOnce?(key: string, size: number): Buffer | undefined;

  /** The same for a large blob. */
  openAtOnce?(key: string): ByteSource | undefined;

  /** The size in the store, or `null` when the key is not there. */
  abstract sizeOf(key: string): Promise<number | null>;

  /** Removes keys and any unfinished write to them. A key that is not there is no error. */
  abstract remove(keys: readonly string[]): Promise<void>;

  /** Every key after the given one in ascending order, in bounded memory. Markers are left out. */
  abstract list(after?: string): AsyncIterable<StoredKey>;

  /** A marker is a short named text kept beside the blobs. */
  abstract readMarker(name: string): Promise<string | null>;

  /** Replaces a marker atomically and durably. */
  abstract writeMarker(name: string, text: string): Promise<void>;

  /** Bytes free, or `null` when the store has no such bound. */
  abstract freeSpace(): Promise<number | null>;

  abstract close(): Promise<void>;
}
