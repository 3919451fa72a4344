import { tmpdir } from 'node:os';
import type { ListObjectsV2Request } from '@aws-sdk/client-s3';
import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import type { StreamSource } from '../../http/byte-source.js';
import { timings } from '../config/timings.js';
import { BlobStore, type StoredKey } from './blob-store.js';
import { checkedKey, isBlobKey, markerFileName } from './names.js';
import { Bucket, type S3Options } from './s3-bucket.js';
import { failS3, isNamed, statusOf } from './s3-errors.js';
import { Part, PartMemory } from './s3-part.js';
import { S3Range } from './s3-range.js';
import { partSize, S3Upload } from './s3-upload.js';

const BLOBS = 'blobs/';
const REMOVALS_AT_ONCE = 8;
/** Far more than are written between a write and the release of its key. */
const UNANSWERED_KEYS = 20_000;

const objectKeyOf = (key: string): string => BLOBS + checkedKey(key);

/** Blobs as the objects `blobs/<key>` of one bucket. */
export class S3Store extends BlobStore {
  readonly location: string;
  readonly lateWriteMs = timings.lateWrite;
  readonly hasCheapMarkers = false;
  private readonly unanswered = new LRUCache<string, true>({ max: UNANSWERED_KEYS });

  private constructor(
    private readonly bucket: Bucket,
    private readonly memory: PartMemory,
  ) {
    super();
    this.location = `s3://${bucket.name}`;
  }

  /** Fails unless the bucket is there and may be listed. */
  static async create(options: S3Options): Promise<S3Store> {
    const memory = new PartMemory(options.tempDir ?? tmpdir());
    const store = new S3Store(await Bucket.connect(options), memory);
    await store.assertPresent().catch(async (error: unknown) => {
      await store.close();
      throw error;
    });
    return store;
  }

  async write(
    key: string,
    body: Buffer | AsyncIterable<Buffer>,
    signal?: AbortSignal,
    maxSize = Buffer.isBuffer(body) ? body.length : undefined,
  ): Promise<void> {
    signal?.throwIfAborted();
    const upload = new S3Upload(this.bucket, objectKeyOf(key), this.memory, partSize(maxSize));
    const interrupt = (): void => upload.interrupt();
    signal?.addEventListener('abort', interrupt);
    try {
      for await (const chunk of Buffer.isBuffer(body) ? [body] : body) {
        signal?.throwIfAborted();
        await upload.append(chunk);
      }
      signal?.throwIfAborted();
      await upload.finish();
    } catch (error) {
      await upload.abandon();
      signal?.throwIfAborted();
      throw error;
    } finally {
      signal?.removeEventListener('abort', interrupt);
      if (upload.mayStillLand) this.unanswered.set(key, true);
    }
  }

  mayStillLand(key: string): boolean {
    return this.unanswered.has(key);
  }

  /** S3 acknowledges an object only once it is durable. */
  seal(): Promise<void> {
    return Promise.resolve();
  }

  open(key: string): Promise<StreamSource> {
    return Promise.resolve(key)
      .then(objectKeyOf)
      .then((objectKey) => ({
        kind: 'stream',
        stream: (start, end, signal) => S3Range.open(this.bucket, objectKey, start, end, signal),
      }));
  }

  async sizeOf(key: string): Promise<number | null> {
    const target = this.target(objectKeyOf(key));
    try {
      const head = await this.bucket.ask((client, options) => client.headObject(target, options));
      return head.ContentLength ?? 0;
    } catch (error) {
      if (statusOf(error) !== 404) failS3(error);
      // The answer to HEAD has no body to say whether the key or the whole bucket is gone.
      await this.assertPresent();
      return null;
    }
  }

  async remove(keys: readonly string[]): Promise<void> {
    const limit = pLimit(REMOVALS_AT_ONCE);
    await limit
      .map(keys.map(objectKeyOf), (objectKey) => this.removeObject(objectKey))
      .catch((error: unknown) => {
        limit.clearQueue();
        failS3(error);
      });
  }

  async *list(after = ''): AsyncGenerator<StoredKey> {
    const query: ListObjectsV2Request = { Bucket: this.bucket.name, Prefix: BLOBS };
    if (after !== '') query.StartAfter = BLOBS + after;
    do {
      const page = await this.bucket
        .ask((client, options) => client.listObjectsV2({ ...query }, options))
        .catch(failS3);
      for (const { Key = '', Size = 0 } of page.Contents ?? []) {
        const key = Key.slice(BLOBS.length);
        if (isBlobKey(key)) yield { key, size: Size };
      }
      delete query.StartAfter;
      query.ContinuationToken = page.IsTruncated ? page.NextContinuationToken : undefined;
    } while (query.ContinuationToken);
  }

  async readMarker(name: string): Promise<string | null> {
    const target = this.target(markerFileName(name));
    try {
      return await this.bucket.ask(async (client, options) => {
        const { Body } = await client.getObject(target, options);
        return (await Body?.transformToString()) ?? '';
      });
    } catch (error) {
      return isNamed(error, 'NoSuchKey') ? null : failS3(error);
    }
  }

  async writeMarker(name: string, text: string): Promise<void> {
    const target = this.target(markerFileName(name));
    const part = new Part(this.memory);
    try {
      await part.append(Buffer.from(text));
      await this.bucket.put(target, part).catch(failS3);
    } finally {
      await part.discard();
    }
  }

  freeSpace(): Promise<null> {
    return Promise.resolve(null);
  }

  close(): Promise<void> {
    this.bucket.close();
    return Promise.resolve();
  }

  /** The parts of an upload whose process died are invisible, and billed until it is aborted. */
  private async removeObject(objectKey: string): Promise<void> {
    const { bucket } = this;
    const target = this.target(objectKey);
    const query = { Bucket: bucket.name, Prefix: objectKey };
    const { Uploads = [] } = await bucket.ask((client, options) =>
      client.listMultipartUploads(query, options),
    );
    for (const { UploadId } of Uploads.filter(({ Key }) => Key === objectKey)) {
      await bucket
        .ask((client, options) => client.abortMultipartUpload({ ...target, UploadId }, options))
        .catch((error: unknown) => {
          if (!isNamed(error, 'NoSuchUpload')) throw error;
        });
    }
    // Not DeleteObjects: services disagree on the checksum that it needs.
    await bucket
      .ask((client, options) => client.deleteObject(target, options))
      .catch((error: unknown) => {
        if (!isNamed(error, 'NoSuchKey')) throw error;
      });
  }

  private async assertPresent(): Promise<void> {
    const target = { Bucket: this.bucket.name };
    await this.bucket.ask((client, options) => client.headBucket(target, options)).catch(failS3);
  }

  private target(objectKey: string): { Bucket: string; Key: string } {
    return { Bucket: this.bucket.name, Key: objectKey };
  }
}
