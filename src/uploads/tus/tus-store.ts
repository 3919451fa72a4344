import type { Readable } from 'node:stream';
import { DataStore, Upload } from '@tus/server';
import type { UploadOptions } from '../../files/file-schemas.js';
import type { Caller } from '../../platform/auth/scopes.js';
import { timings } from '../../platform/config/timings.js';
import { optionsOf } from '../upload-options.js';
import { uploadMoved } from '../upload-problems.js';
import type { Arrival, UploadsService } from '../uploads.service.js';
import { TUS_EXTENSIONS } from './protocol.js';

/** The uploads service as `@tus/server` wants it, for one request. */
export class TusStore extends DataStore {
  override extensions = TUS_EXTENSIONS;
  private arrival: Arrival = { received: 0, ending: Buffer.alloc(0) };

  constructor(
    private readonly uploads: UploadsService,
    private readonly caller: Caller,
    private readonly query: UploadOptions,
  ) {
    super();
  }

  override async create(upload: Upload): Promise<Upload> {
    const { id, size = null, metadata } = upload;
    const options = optionsOf(this.query, metadata);
    await this.uploads.begin(this.caller, { id, size, metadata: metadata ?? null }, options);
    return upload;
  }

  override async getUpload(id: string): Promise<Upload> {
    const { size, received, metadata, expiresAt } = await this.uploads.get(this.caller, id);
    return new Upload({
      id,
      size: size ?? undefined,
      offset: received,
      metadata: metadata ?? undefined,
      // The library counts an upload's life from here, and ours starts anew with each part.
      creation_date: new Date(expiresAt - this.getExpiration()).toISOString(),
    });
  }

  override async declareUploadLength(id: string, size: number): Promise<void> {
    await this.uploads.declareSize(await this.uploads.get(this.caller, id), size);
  }

  override async write(stream: Readable, id: string, offset: number): Promise<number> {
    const upload = await this.uploads.get(this.caller, id);
    if (upload.received !== offset) throw uploadMoved();
    this.arrival = await this.uploads.receive(upload, stream);
    return this.arrival.received + this.arrival.ending.length;
  }

  finish({ id }: Upload): Promise<void> {
    return this.uploads.finish(id, this.arrival);
  }

  override remove(id: string): Promise<void> {
    return this.uploads.terminate(id);
  }

  override getExpiration(): number {
    return timings.uploadLife;
  }
}
