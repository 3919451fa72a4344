import type { ListObjectsV2Request } from '@aws-sdk/client-s3';
import pLimit from 'p-limit';
import type { StreamSource } from '../../http/byte-source.js';
import { BlobStore, type StoredKey } from './blob-store.js';
import { checkedKey, isBlobKey, markerFileName } from './names.js';
import {
  connectBucket,
  failS3,
  isNamed,
  statusOf,
  type Bucket,
  type S3Options,
} from './s3-bucket.js';
import { S3Range } from './s3-range.js';
import { S3Upload, type PartBudget } from './s3-upload.js';

const BLOBS = 'blobs/';
const REMOVALS_AT_ONCE = 8;

const objectKeyOf = (key: string): string => BLOBS + checkedKey(key);

/** Blobs as the objects `blobs/<key>` of one bucket. The SDK tries each request three times. */
export class S3Store extends BlobStore {
  readonly location: string;
  private readonly budget: PartBudget = { inFlight: 0 };

  private constructor(private readonly bucket: Bucket) {
    super();
    this.location = `s3://${bucket.name}`;
  }

  /** Fails unless the bucket is there and may be listed. */
  static async create(options: S3Options): Promise<S3Store> {
    const store = new S3Store(await connectBucket(options));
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
  ): Promise<void> {
    signal?.throwIfAborted();
    const upload = new S3Upload(this.bucket, objectKeyOf(key), this.budget);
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
    }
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
      return (await this.bucket.client.headObject(target)).ContentLength ?? 0;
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
      const page = await this.bucket.client.listObjectsV2({ ...query }).catch(failS3);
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
      const { Body } = await this.bucket.client.getObject(target);
      return (await Body?.transformToString()) ?? '';
    } catch (error) {
      return isNamed(error, 'NoSuchKey') ? null : failS3(error);
    }
  }

  async writeMarker(name: string, text: string): Promise<void> {
    const object = { ...this.target(markerFileName(name)), Body: Buffer.from(text) };
    await this.bucket.client.putObject(object, this.bucket.writing(text.length)).catch(failS3);
  }

  freeSpace(): Promise<null> {
    return Promise.resolve(null);
  }

  close(): Promise<void> {
    this.bucket.client.destroy();
    return Promise.resolve();
  }

  /** The parts of an upload whose process died are invisible, and billed until it is aborted. */
  private async removeObject(objectKey: string): Promise<void> {
    const { client, name } = this.bucket;
    const target = this.target(objectKey);
    const { Uploads = [] } = await client.listMultipartUploads({ Bucket: name, Prefix: objectKey });
    for (const { UploadId } of Uploads.filter(({ Key }) => Key === objectKey)) {
      await client.abortMultipartUpload({ ...target, UploadId }).catch((error: unknown) => {
        if (!isNamed(error, 'NoSuchUpload')) throw error;
      });
    }
    // Not DeleteObjects: services disagree on the checksum that it needs.
    await client.deleteObject(target).catch((error: unknown) => {
      if (!isNamed(error, 'NoSuchKey')) throw error;
    });
  }

  private async assertPresent(): Promise<void> {
    await this.bucket.client.headBucket({ Bucket: this.bucket.name }).catch(failS3);
  }

  private target(objectKey: string): { Bucket: string; Key: string } {
    return { Bucket: this.bucket.name, Key: objectKey };
  }
}
