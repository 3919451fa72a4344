import { Injectable } from '@nestjs/common';
import { Blobs } from '../files/blobs/blobs.js';
import { LooseKeys } from '../files/blobs/loose-keys.js';
import { Measure } from '../files/blobs/measure.js';
import { timings } from '../platform/config/timings.js';
import { Database, type Transaction } from '../platform/database/database.js';
import { isProblem, Problem } from '../platform/errors/problem.js';
import { BlobStore } from '../platform/storage/blob-store.js';
import { closeSource, readBytes } from '../platform/storage/read-bytes.js';
import { cutIntoParts } from './cut-into-parts.js';
import { uploadMoved, uploadNotFound } from './upload-problems.js';
import type { UploadPartRow, UploadRow } from './upload.entity.js';
import { UploadsRepository } from './uploads.repository.js';

/** S3 takes this much in one request. */
const PART_BYTES = 8 * 1024 * 1024;
const PART_MS = 5000;
const PARTS_AT_ONCE = 500;

type Position = Pick<UploadRow, 'id' | 'received'>;

export const nextExpiry = (): number => Date.now() + timings.uploadLife;

/**
 * The bytes of unfinished uploads. A part is durable before its upload's offset counts it, and is
 * counted only if that offset is still where the part starts. So a request holds no lock while it reads.
 */
@Injectable()
export class UploadParts {
  constructor(
    private readonly database: Database,
    private readonly uploads: UploadsRepository,
    private readonly blobs: Blobs,
    private readonly looseKeys: LooseKeys,
    private readonly store: BlobStore,
  ) {}

  /** Gives the new offset. */
  async append({ id, received }: Position, chunks: AsyncIterable<Buffer>): Promise<number> {
    for await (const part of cutIntoParts(chunks, PART_BYTES, PART_MS)) {
      received += await this.add({ id, received }, part);
    }
    return received;
  }

  /** All that was received. If a part is damaged, it takes the upload back to there and fails. */
  async *read({ id, received }: Position): AsyncGenerator<Buffer> {
    for (let start = 0; start < received;) {
      const parts = await this.uploads.parts(id, start, PARTS_AT_ONCE);
      if (parts.length === 0) throw uploadMoved();
      for (const part of parts) {
        if (part.start !== start) throw uploadMoved();
        if (!(yield* this.readPart(part))) throw await this.rewind({ id, received }, start);
        start += part.size;
      }
    }
  }

  /** Leaves the parts from `start` on to the sweep. */
  async discard(tx: Transaction, id: string, start = 0): Promise<void> {
    await this.looseKeys.doom(tx, await this.uploads.in(tx).deleteParts(id, start));
  }

  /** Fails if another request has added to the upload, finished it or ended it. */
  async requireAt(tx: Transaction, { id, received }: Position): Promise<void> {
    const upload = await this.uploads.in(tx).byId(id);
    if (!upload) throw uploadNotFound();
    if (upload.received !== received || upload.fileId !== null) throw uploadMoved();
  }

  private add(position: Position, chunks: AsyncIterable<Buffer>): Promise<number> {
    const { id, received: start } = position;
    return this.looseKeys.withKey(async (key) => {
      const { size, sha256 } = (await this.blobs.write(key, chunks, {}, PART_BYTES)).checksums;
      await this.store.seal([key]);
      await this.database.write(async (tx) => {
        await this.requireAt(tx, position);
        await this.looseKeys.keepAsSpool(tx, key);
        await this.uploads.in(tx).insertPart({ uploadId: id, start, size, key, sha256 });
        await this.uploads.in(tx).update(id, { received: start + size, expiresAt: nextExpiry() });
      });
      return size;
    });
  }

  /** Returns whether the part was whole. */
  private async *readPart({ key, size, sha256 }: UploadPartRow): AsyncGenerator<Buffer, boolean> {
    const measure = new Measure();
    try {
      const source = await this.store.open(key);
      try {
        yield* measure.through(readBytes(source, size));
      } finally {
        await closeSource(source);
      }
    } catch (error) {
      if (!isProblem(error, 'bytes_missing')) throw error;
    }
    return measure.finish().checksums.sha256 === sha256;
  }

  private async rewind(position: Position, start: number): Promise<Problem> {
    await this.database.write(async (tx) => {
      await this.requireAt(tx, position);
      await this.discard(tx, position.id, start);
      await this.uploads.in(tx).update(position.id, { received: start });
    });
    const detail = `The store has lost or changed a part of this upload. Send it again from offset ${start}.`;
    return new Problem('conflict', detail);
  }
}
