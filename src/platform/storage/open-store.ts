import { join } from 'node:path';
import type { Settings } from '../config/settings.js';
import type { BlobStore } from './blob-store.js';
import { DiskStore } from './disk-store.js';

export const blobsPath = (dataDir: string): string => join(dataDir, 'blobs');

/** The S3 client is loaded only when it is used. */
export async function openStore({
  dataDir,
  databaseUrl,
  s3Bucket,
  s3Endpoint,
}: Pick<Settings, 'dataDir' | 's3Bucket' | 's3Endpoint'> &
  Partial<Pick<Settings, 'databaseUrl'>>): Promise<BlobStore> {
  if (!s3Bucket) return DiskStore.create(blobsPath(dataDir), databaseUrl ? undefined : dataDir);
  const { S3Store } = await import('./s3-store.js');
  return S3Store.create({ bucket: s3Bucket, endpoint: s3Endpoint ?? undefined, tempDir: dataDir });
}

/** For a further process of a service that has opened the store already. */
export function openStoreToRead(settings: Settings): Promise<BlobStore> {
  return settings.s3Bucket ? openStore(settings) : DiskStore.attach(blobsPath(settings.dataDir));
}
