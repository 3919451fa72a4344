import type { CompletedPart } from '@aws-sdk/client-s3';
import { Problem } from '../errors/problem.js';
import { failS3, type Bucket } from './s3-bucket.js';

const MIB = 1024 * 1024;
const MAX_PARTS = 10_000;
const SHARED_PARTS_IN_FLIGHT = 4;

/** S3 takes 10,000 parts of at least 5 MiB, and the size is not known ahead, so parts grow. */
export function partSize(partNumber: number): number {
  return Math.min(8 * MIB * 2 ** Math.floor((partNumber - 1) / 1000), 512 * MIB);
}

/** Shared by a store's uploads: one alone sends several parts at once, and many send one each. */
export interface PartBudget {
  inFlight: number;
}

/** One object, sent in one request if it fits one part. Parts are buffers, so they can be retried. */
export class S3Upload {
  private readonly target: { Bucket: string; Key: string };
  private readonly stop = new AbortController();
  private readonly sending = new Set<Promise<void>>();
  private readonly parts: CompletedPart[] = [];
  private chunks: Buffer[] = [];
  private buffered = 0;
  private uploadId: string | undefined;
  private mayExist = false;
  private failure: unknown;

  constructor(
    private readonly bucket: Bucket,
    objectKey: string,
    private readonly budget: PartBudget,
  ) {
    this.target = { Bucket: bucket.name, Key: objectKey };
  }

  async append(chunk: Buffer): Promise<void> {
    this.chunks.push(chunk);
    this.buffered += chunk.length;
    while (this.buffered > partSize(this.parts.length + 1)) {
      await this.sendPart(this.take(partSize(this.parts.length + 1)));
    }
  }

  async finish(): Promise<void> {
    const { client } = this.bucket;
    const rest = this.take(this.buffered);
    const options = this.bucket.writing(rest.length, this.stop.signal);
    if (this.uploadId === undefined) {
      this.mayExist = true;
      await client.putObject({ ...this.target, Body: rest }, options).catch(failS3);
      return;
    }
    await this.sendPart(rest);
    await Promise.all(this.sending);
    if (this.failure) failS3(this.failure);
    this.mayExist = true;
    const upload = { UploadId: this.uploadId, MultipartUpload: { Parts: this.parts } };
    await client.completeMultipartUpload({ ...this.target, ...upload }, options).catch(failS3);
  }

  interrupt(): void {
    this.stop.abort();
  }

  /** If S3 is away, this cannot clean up. The key is still pending then, and the sweep will. */
  async abandon(): Promise<void> {
    const { client } = this.bucket;
    this.interrupt();
    await Promise.all(this.sending);
    await Promise.allSettled([
      this.uploadId && client.abortMultipartUpload({ ...this.target, UploadId: this.uploadId }),
      // A request whose answer was lost may still have made the object.
      this.mayExist && client.deleteObject(this.target),
    ] as unknown[]);
  }

  private take(size: number): Buffer {
    const [first] = this.chunks;
    const all = first && this.chunks.length === 1 ? first : Buffer.concat(this.chunks);
    this.chunks = all.length > size ? [all.subarray(size)] : [];
    this.buffered -= size;
    return all.subarray(0, size);
  }

  private async sendPart(body: Buffer): Promise<void> {
    const { client } = this.bucket;
    if (this.parts.length === MAX_PARTS) {
      throw new Problem('too_large', 'A file in S3 can be at most 2.4 TiB. Serve it in place.');
    }
    this.uploadId ??= (await client.createMultipartUpload(this.target).catch(failS3)).UploadId;
    while (this.sending.size > 0 && this.budget.inFlight >= SHARED_PARTS_IN_FLIGHT) {
      await Promise.race(this.sending);
    }
    if (this.failure) failS3(this.failure);

    const part: CompletedPart = { PartNumber: this.parts.length + 1 };
    this.parts.push(part);
    this.budget.inFlight++;
    const input = { ...this.target, UploadId: this.uploadId, PartNumber: part.PartNumber };
    const sent: Promise<void> = client
      .uploadPart({ ...input, Body: body }, this.bucket.writing(body.length, this.stop.signal))
      .then(
        ({ ETag }) => void (part.ETag = ETag),
        (error: unknown) => void (this.failure ??= error),
      )
      .finally(() => {
        this.budget.inFlight--;
        this.sending.delete(sent);
      });
    this.sending.add(sent);
  }
}
