import type { IncomingHttpHeaders } from 'node:http';
import { resolve } from 'node:path';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { WrittenFile } from '../../files/file-schemas.js';
import { errorMessage } from '../../platform/errors/problem.js';
import { formatBytes } from '../../platform/text/amounts.js';
import { TUS_BODY_TYPE, TUS_VERSION } from '../../uploads/tus/protocol.js';
import { ApiError, pathSegment, type Client, type Query, type RequestOptions } from '../client.js';
import { InputError } from '../input.js';
import { whileSending } from '../progress.js';
import { printable } from '../terminal.js';
import { LargeFile } from './large-file.js';
import { ResumeNote } from './resume-note.js';

/** The most that one request carries. A file that is no larger is sent whole. */
const PIECE_BYTES = 8 * 1024 * 1024;
const SLICE_BYTES = 256 * 1024;
const STALL_MS = 60_000;
/** Between attempts that get no further. */
const PAUSE_SECONDS = [0, 1, 2, 4, 8, 15, 15, 15];

export interface UploadRequest {
  path: string;
  query: Query;
  contentType?: string;
}

/** Sends a large file with tus. Gives `null` if it is to be sent in one request instead. */
export async function uploadResumably(
  client: Client,
  serviceUrl: string,
  request: UploadRequest,
): Promise<WrittenFile | null> {
  const file = await LargeFile.open(request.path, PIECE_BYTES);
  if (!file) return null;
  const { size, mtimeMs, ctimeMs } = file.stats;
  const subject = { ...request, path: resolve(request.path), serviceUrl, size, mtimeMs, ctimeMs };
  const note = new ResumeNote(subject);
  const upload = new ResumableUpload(client, file, request);
  try {
    if (!(await upload.resume(await note.read())) && !(await upload.begin())) return null;
    await note.write(upload.id);
    const written = await whileSending(upload.progress, upload.complete());
    await note.remove();
    return written;
  } finally {
    await file.close();
  }
}

class ResumableUpload {
  id = '';
  readonly progress: { size: number; bytesRead: number };
  private offset = 0;

  constructor(
    private readonly client: Client,
    private readonly file: LargeFile,
    private readonly request: UploadRequest,
  ) {
    this.progress = { size: file.stats.size, bytesRead: 0 };
  }

  private get address(): string {
    return `/api/uploads/${pathSegment(this.id)}`;
  }

  /** Gives whether the service still has that upload. */
  async resume(id: string): Promise<boolean> {
    if (id === '') return false;
    this.id = id;
    try {
      await this.moveTo('HEAD');
    } catch (error) {
      if (error instanceof ApiError && error.status < 500) return false;
      throw error;
    }
    this.say(`going on from ${formatBytes(this.offset)}.`);
    return true;
  }

  /** Gives `false` if the service is too old for tus, or has room for the file only once. */
  async begin(): Promise<boolean> {
    const { query, contentType } = this.request;
    const headers = {
      'upload-length': String(this.file.stats.size),
      ...(contentType && {
        'upload-metadata': `filetype ${Buffer.from(contentType).toString('base64')}`,
      }),
    };
    try {
      const { location = '' } = await this.send('POST', '/api/uploads', { query, headers });
      this.id = location.split('/').at(-1) ?? '';
      return this.id !== '';
    } catch (error) {
      if (error instanceof ApiError && [404, 507].includes(error.status)) return false;
      throw error;
    }
  }

  async complete(): Promise<WrittenFile> {
    const { size } = this.file.stats;
    for (let failures = 0, furthest = this.offset, isRetry = false; ; isRetry = true) {
      const startedAt = Date.now();
      try {
        if (isRetry) await this.moveTo('HEAD');
        while (this.offset < size) await this.sendPiece();
        return await this.client.json('GET', `${this.address}/file`, { stallMs: STALL_MS });
      } catch (error) {
        if (!mayPass(error)) throw error;
        // The answer to the last byte waits for the file to be put together, which may take long.
        const isWaiting = this.offset === size - 1 && isTimeOut(error, startedAt);
        if (this.offset > furthest || (isWaiting && (await this.isThere()))) failures = 0;
        furthest = Math.max(furthest, this.offset);
        const pause = PAUSE_SECONDS[failures++];
        if (pause === undefined) {
          const advice = `Upload ${this.request.path} again within a day, and it goes on from ${formatBytes(this.offset)}.`;
          throw new Error(`${errorMessage(error)} ${printable(advice)}`, { cause: error });
        }
        if (failures === 2) this.say(`interrupted at ${formatBytes(this.offset)}. Trying again.`);
        await sleep(pause * 1000);
      }
    }
  }

  private isThere(): Promise<boolean> {
    return this.moveTo('HEAD').then(
      () => true,
      () => false,
    );
  }

  private async sendPiece(): Promise<void> {
    const { offset, progress } = this;
    const piece = await this.file.read(offset, PIECE_BYTES);
    function* slices(): Generator<Buffer> {
      for (let at = 0; at < piece.length; at += SLICE_BYTES) {
        progress.bytesRead = offset + at;
        yield piece.subarray(at, at + SLICE_BYTES);
      }
    }
    const stream = Readable.from(slices(), { objectMode: false });
    await this.moveTo('PATCH', {
      body: { name: this.request.path, stream, size: piece.length, bytesRead: 0 },
      contentType: TUS_BODY_TYPE,
      headers: { 'upload-offset': String(offset) },
    });
  }

  /** Takes the offset that the answer gives. */
  private async moveTo(method: string, options: RequestOptions = {}): Promise<void> {
    const offset = Number((await this.send(method, this.address, options))['upload-offset']);
    if (!Number.isSafeInteger(offset)) throw new Error('The answer has no Upload-Offset.');
    this.offset = this.progress.bytesRead = offset;
  }

  private async send(
    method: string,
    path: string,
    options: RequestOptions,
  ): Promise<IncomingHttpHeaders> {
    const headers = { ...options.headers, 'tus-resumable': TUS_VERSION };
    const response = await this.client.request(method, path, {
      ...options,
      headers,
      stallMs: STALL_MS,
    });
    return response.resume().headers;
  }

  private say(text: string): void {
    console.error(printable(`${this.request.path}: ${text}`));
  }
}

/** Whether another attempt could succeed. */
function mayPass(error: unknown): boolean {
  if (!(error instanceof ApiError)) return !(error instanceof InputError);
  const { status, code } = error;
  return code === 'conflict' || [408, 429].includes(status) || (status >= 500 && status !== 507);
}

/** Ours, or that of a proxy. */
const isTimeOut = (error: unknown, startedAt: number): boolean =>
  error instanceof ApiError
    ? [504, 524].includes(error.status)
    : Date.now() - startedAt >= STALL_MS;
