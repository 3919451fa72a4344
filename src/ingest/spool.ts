import { Injectable } from '@nestjs/common';
import { LooseKeys } from '../files/blobs/loose-keys.js';
import { Database, type Transaction } from '../platform/database/database.js';
import { Problem } from '../platform/errors/problem.js';
import { BlobStore } from '../platform/storage/blob-store.js';
import { closeSource, readBytes } from '../platform/storage/read-bytes.js';
import { withCredentialsOf } from './feeds/url-parameters.js';
import { defaultLimits, describeLimit } from './limits.js';
import { Downloader } from './sources/downloader.js';

/** Keeps manifests in the store while they wait to be read. */
@Injectable()
export class Spool {
  constructor(
    private readonly database: Database,
    private readonly store: BlobStore,
    private readonly looseKeys: LooseKeys,
    private readonly downloader: Downloader,
  ) {}

  /** `record` runs once the bytes are durable, and must note their key or doom it. */
  add<Result>(
    manifest: AsyncIterable<Buffer>,
    record: (tx: Transaction, key: string) => Promise<Result>,
  ): Promise<Result> {
    return this.looseKeys.withKey(async (key) => {
      await this.store.write(
        key,
        withinSizeLimit(manifest),
        undefined,
        defaultLimits.manifestBytes,
      );
      await this.store.seal([key]);
      return this.database.write(async (tx) => {
        await this.looseKeys.keepAsSpool(tx, key);
        return record(tx, key);
      });
    });
  }

  /** The same for a download. `route` is `url` and then every address that it redirected through. */
  async fetch<Result extends object | undefined>(
    url: string,
    record: (tx: Transaction, key: string, route: string[]) => Promise<Result>,
    signal?: AbortSignal,
  ): Promise<Result> {
    const first = new URL(url);
    const outcome = await this.downloader.fetch(first, { signal }, ({ body, size, redirects }) => {
      checkManifestSize(size ?? 0);
      const route = [first, ...redirects].map((step) => withCredentialsOf(url, step));
      return this.add(body, (tx, key) => record(tx, key, route));
    });
    if (outcome !== 'not-modified') return outcome;
    throw new Problem('download_failed', `${first.host} answered 304 to a plain request.`);
  }

  async isEmpty(key: string): Promise<boolean> {
    return (await this.store.sizeOf(key)) === 0;
  }

  async *read(key: string, signal?: AbortSignal): AsyncGenerator<Buffer> {
    const size = await this.store.sizeOf(key);
    if (size === null) throw new Problem('bytes_missing', 'The spooled manifest is gone.');
    const source = await this.store.open(key);
    try {
      yield* readBytes(source, size, signal);
    } finally {
      await closeSource(source);
    }
  }

  release(tx: Transaction, keys: (string | null)[]): Promise<void> {
    return this.looseKeys.doom(tx, [...new Set(keys.filter((key) => key !== null))]);
  }
}

async function* withinSizeLimit(manifest: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let size = 0;
  for await (const chunk of manifest) {
    checkManifestSize((size += chunk.length));
    yield chunk;
  }
}

export function checkManifestSize(bytes: number): void {
  if (bytes <= defaultLimits.manifestBytes) return;
  throw new Problem('too_large', describeLimit('manifestBytes', defaultLimits));
}
