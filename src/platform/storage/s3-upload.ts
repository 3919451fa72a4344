import type { CompletedPart } from '@aws-sdk/client-s3';
import { Problem } from '../errors/problem.js';
import type { Bucket } from './s3-bucket.js';
import { failS3 } from './s3-errors.js';
import { Part, type PartMemory } from './s3-part.js';

const MIB = 1024 * 1024;
const MAX_PARTS = 10_000;
const SMALLEST_PART = 8 * MIB;
const LARGEST_PART = 256 * MIB;
/** Shared by a store's uploads: one alone sends several parts at once, and many send one each. */
const SHARED_BYTES_IN_FLIGHT = 4 * SMALLEST_PART;

/** S3 takes 10,000 parts and R2 wants them equal, so a body of unknown size needs large ones. */
export function partSize(maxSize = Infinity): number {
  const needed = Math.ceil(maxSize / MAX_PARTS / MIB) * MIB;
  return Math.min(Math.max(needed, SMALLEST_PART), LARGEST_PART);
}

/** One object, sent in one request if it fits one part. */
export class S3Upload {
  /** Whether a request failed or was repeated, so that an attempt may be on its way even now. */
  mayStillLand = false;
  private readonly target: { Bucket: string; Key: string };
  private readonly stop = new AbortController();
  private readonly sending = new Set<Promise<void>>();
  private readonly parts: CompletedPart[] = [];
  private filling: Part;
  private uploadId: string | undefined;
  private mayExist = false;
  private failure: unknown;

  constructor(
    private readonly bucket: Bucket,
    objectKey: string,
    private readonly memory: PartMemory,
    private readonly partSize: number,
  ) {
    this.target = { Bucket: bucket.name, Key: objectKey };
    this.filling = new Part(memory);
  }

  async append(chunk: Buffer): Promise<void> {
    for (let rest = chunk; rest.length > 0;) {
      if (this.failure) failS3(this.failure);
      if (this.filling.size === this.partSize) await this.sendPart();
      const room = this.partSize - this.filling.size;
      await this.filling.append(rest.subarray(0, room));
      rest = rest.subarray(room);
    }
  }

  async finish(): Promise<void> {
    const { bucket, target } = this;
    const { signal } = this.stop;
    if (this.uploadId === undefined) {
      this.mayExist = true;
      await this.track(bucket.put(target, this.filling, signal));
      return this.filling.discard();
    }
    const size = this.filling.size;
    await this.sendPart();
    await Promise.all(this.sending);
    if (this.failure) failS3(this.failure);
    this.mayExist = true;
    const upload = { ...target, UploadId: this.uploadId, MultipartUpload: { Parts: this.parts } };
    await this.track(
      bucket.ask((client, options) => client.completeMultipartUpload(upload, options), {
        size,
        signal,
      }),
    );
  }

  interrupt(): void {
    this.stop.abort();
  }

  /** If S3 is away, this cannot clean up. The key is still recorded then, and the sweep will. */
  async abandon(): Promise<void> {
    const { bucket, target, uploadId: UploadId } = this;
    this.interrupt();
    await Promise.all([...this.sending, this.filling.discard()]);
    await Promise.allSettled([
      UploadId &&
        bucket.ask((client, options) =>
          client.abortMultipartUpload({ ...target, UploadId }, options),
        ),
      // A request whose answer was lost may still have made the object.
      this.mayExist && bucket.ask((client, options) => client.deleteObject(target, options)),
    ] as unknown[]);
  }

  private async sendPart(): Promise<void> {
    const { bucket, target, memory, filling: body } = this;
    const { signal } = this.stop;
    if (this.parts.length === MAX_PARTS) {
      throw new Problem('too_large', 'A file in S3 can be at most 2.4 TiB. Serve it in place.');
    }
    this.uploadId ??= (
      await this.track(
        bucket.ask((client, options) => client.createMultipartUpload(target, options), { signal }),
      )
    ).UploadId;
    while (this.sending.size > 0 && memory.sending >= SHARED_BYTES_IN_FLIGHT) {
      await Promise.race(this.sending);
    }
    if (this.failure) failS3(this.failure);

    const part: CompletedPart = { PartNumber: this.parts.length + 1 };
    this.parts.push(part);
    this.filling = new Part(memory);
    memory.sending += body.size;
    const place = { ...target, UploadId: this.uploadId, PartNumber: part.PartNumber };
    const sent: Promise<void> = this.track(bucket.put(place, body, signal))
      .then(
        ({ ETag }) => void (part.ETag = ETag),
        (error: unknown) => void (this.failure ??= error),
      )
      .finally(async () => {
        await body.discard();
        memory.sending -= body.size;
        this.sending.delete(sent);
      });
    this.sending.add(sent);
  }

  private async track<Answer extends { $metadata: { attempts?: number } }>(
    request: Promise<Answer>,
  ): Promise<Answer> {
    try {
      const answer = await request;
      if (answer.$metadata.attempts !== 1) this.mayStillLand = true;
      return answer;
    } catch (error) {
      this.mayStillLand = true;
      failS3(error);
    }
  }
}
