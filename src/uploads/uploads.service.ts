import { Injectable } from '@nestjs/common';
import { checkFileId } from '../files/file-id.js';
import type { UploadOptions } from '../files/file-schemas.js';
import { FilesRepository } from '../files/files.repository.js';
import { FilesService, requireFreeId } from '../files/files.service.js';
import { permittedOptions } from '../files/upload-limits.js';
import { allows, type Caller } from '../platform/auth/scopes.js';
import { Database } from '../platform/database/database.js';
import { Problem } from '../platform/errors/problem.js';
import { BlobStore } from '../platform/storage/blob-store.js';
import { formatBytes } from '../platform/text/amounts.js';
import { nextExpiry, UploadParts } from './upload-parts.js';
import { uploadMoved, uploadNotFound } from './upload-problems.js';
import type { UploadRow } from './upload.entity.js';
import { UploadsRepository } from './uploads.repository.js';

/** What a request has brought an upload to. */
export interface Arrival {
  /** The bytes that are durable. */
  received: number;
  /** The upload's last byte, once that has come. */
  ending: Buffer;
}

/**
 * Resumable uploads. A client takes a full offset for success, so the last byte is never kept as a
 * part: it is counted together with the making of the file, or not at all.
 */
@Injectable()
export class UploadsService {
  private readonly finishing = new Map<string, Promise<void>>();

  constructor(
    private readonly database: Database,
    private readonly uploads: UploadsRepository,
    private readonly parts: UploadParts,
    private readonly files: FilesService,
    private readonly fileRows: FilesRepository,
    private readonly store: BlobStore,
  ) {}

  async begin(
    caller: Caller,
    upload: Pick<UploadRow, 'id' | 'size' | 'metadata'>,
    asked: UploadOptions,
  ): Promise<void> {
    const options = permittedOptions(caller, asked);
    if (options.id !== undefined) await requireFreeId(this.fileRows, checkFileId(options.id));
    await this.requireRoom(upload.size ?? 0);
    const start = { tokenId: caller.id, received: 0, fileId: null, expiresAt: nextExpiry() };
    await this.database.write((tx) => this.uploads.in(tx).insert({ ...upload, ...start, options }));
  }

  /** Only its own token finds an upload, and those with the scope `admin`. */
  async get(caller: Caller, id: string): Promise<UploadRow> {
    const upload = await this.uploads.byId(id);
    if (!upload || (upload.tokenId !== caller.id && !allows(caller, 'admin'))) {
      throw uploadNotFound();
    }
    // To resume one whose file has been deleted would succeed at once, and store nothing.
    if (upload.fileId !== null && !(await this.fileRows.exists(upload.fileId))) {
      throw uploadNotFound();
    }
    return upload;
  }

  async declareSize(upload: UploadRow, size: number): Promise<void> {
    // With nothing more to come it would look finished, so `finish` records this size.
    if (size === upload.received) return;
    await this.database.write(async (tx) => {
      await this.parts.requireAt(tx, upload);
      await this.uploads.in(tx).update(upload.id, { size });
    });
  }

  /** `chunks` must not go past the upload's size. */
  async receive(upload: UploadRow, chunks: AsyncIterable<Buffer>): Promise<Arrival> {
    let ending: Buffer = Buffer.alloc(0);
    async function* withoutLastByte(): AsyncGenerator<Buffer> {
      let offset = upload.received;
      for await (const chunk of chunks) {
        offset += chunk.length;
        if (offset === upload.size && chunk.length > 0) ending = chunk.subarray(-1);
        yield offset === upload.size ? chunk.subarray(0, -1) : chunk;
      }
    }
    const received = await this.parts.append(upload, withoutLastByte());
    return { received, ending };
  }

  /** It goes on if the client leaves, and a client that comes back waits for the same work. */
  finish(id: string, arrival: Arrival): Promise<void> {
    const work =
      this.finishing.get(id) ?? this.makeFile(id, arrival).finally(() => this.finishing.delete(id));
    this.finishing.set(id, work);
    return work;
  }

  terminate(id: string): Promise<void> {
    return this.database.write(async (tx) => {
      if ((await this.uploads.in(tx).byId(id))?.fileId) {
        const detail = 'This upload has become a file, which only DELETE /api/files/:id removes.';
        throw new Problem('invalid_request', detail);
      }
      await this.parts.discard(tx, id);
      await this.uploads.in(tx).delete(id);
    });
  }

  private async makeFile(id: string, { received, ending }: Arrival): Promise<void> {
    const upload = await this.uploads.byId(id);
    if (!upload) throw uploadNotFound();
    if (upload.fileId !== null) return;
    const [position, size] = [{ id, received }, received + ending.length];
    const stored = this.parts.read(position);
    async function* chunks(): AsyncGenerator<Buffer> {
      yield* stored;
      yield ending;
    }
    const contentType = upload.metadata?.filetype ?? undefined;
    try {
      await this.files.upload({ chunks: chunks(), contentType, maxSize: size }, upload.options, {
        defaultId: id,
        onCommit: async (tx, file) => {
          await this.parts.requireAt(tx, position);
          if (file.size !== size) throw uploadMoved();
          await this.parts.discard(tx, id);
          const end = { size, received: size, fileId: file.id, expiresAt: nextExpiry() };
          await this.uploads.in(tx).update(id, end);
        },
      });
    } catch (error) {
      // Another node may have finished it meanwhile.
      if (!(await this.uploads.byId(id))?.fileId) throw error;
    }
  }

  private async requireRoom(size: number): Promise<void> {
    this.database.requireRoom();
    const free = await this.store.freeSpace();
    if (free === null || 2 * size <= free) return;
    const detail = `A resumable upload needs room for the file twice, and the store has less than ${formatBytes(2 * size)} free.`;
    throw new Problem('storage_full', detail);
  }
}
