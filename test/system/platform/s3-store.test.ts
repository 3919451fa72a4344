import { randomBytes } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import type { StreamSource } from '../../../src/http/byte-source.js';
import { S3Store } from '../../../src/platform/storage/s3-store.js';
import { partSize } from '../../../src/platform/storage/s3-upload.js';
import { startMinio } from '../../support/minio.js';
import { describeWith } from '../../support/programs.js';
import { startSeaweedfs, type TestS3 } from '../../support/seaweedfs.js';
import { startRelay, type TcpRelay } from '../../support/tcp-relay.js';
import { inChunks, MIB, newKey, sha256, storeContract } from '../../support/store-contract.js';

it("chooses parts within S3's limits, with room for 2.4 TiB if the size is unknown", () => {
  expect(partSize() * 10_000).toBeGreaterThan(2.44 * MIB * MIB);
  expect(partSize()).toBeLessThanOrEqual(5 * 1024 * MIB);
  for (const size of [0, 8 * MIB, 80_000 * MIB, 80_000 * MIB + 1, 2.44 * MIB * MIB]) {
    expect(partSize(size)).toBeGreaterThanOrEqual(Math.max(5 * MIB, size / 10_000));
  }
  expect(partSize(80_000 * MIB)).toBe(8 * MIB);
});

describeWith('weed', 'the S3 store on SeaweedFS', () => storeSuite(startSeaweedfs));
describeWith('minio', 'the S3 store on MinIO', () => storeSuite(startMinio));

function storeSuite(startServer: () => Promise<TestS3>): void {
  let s3: TestS3;
  beforeAll(async () => void (s3 = await startServer()));
  afterAll(() => s3.close());

  storeContract(async () => {
    const Bucket = await s3.createBucket();
    return {
      store: await S3Store.create({ ...s3, bucket: Bucket }),
      async leftovers() {
        const { Contents = [] } = await s3.client.listObjectsV2({ Bucket });
        const { Uploads = [] } = await s3.client.listMultipartUploads({ Bucket });
        return [...Contents, ...Uploads].map(({ Key }) => Key!.replace('blobs/', ''));
      },
      async vanish() {
        const { Contents = [] } = await s3.client.listObjectsV2({ Bucket });
        for (const { Key } of Contents) await s3.client.deleteObject({ Bucket, Key });
        await s3.client.deleteBucket({ Bucket });
      },
    };
  });

  it('names a missing bucket and wrong credentials at start', async () => {
    await expect(S3Store.create({ ...s3, bucket: 'absent' })).rejects.toThrow('STOWAGE_S3_BUCKET');
    const credentials = { ...s3.credentials, secretAccessKey: 'wrong' };
    const bucket = await s3.createBucket();
    await expect(S3Store.create({ ...s3, bucket, credentials })).rejects.toThrow('credentials');
  });

  describe('over a connection that can break', () => {
    const [key, bytes] = [newKey(), randomBytes(30 * MIB)];
    const patiently = { timeout: 30_000 };
    let bucket: string;
    let relay: TcpRelay;
    let store: S3Store;
    let source: StreamSource;

    const connect = (timeoutMs: number): Promise<S3Store> =>
      S3Store.create({ ...s3, bucket, timeoutMs, endpoint: `http://127.0.0.1:${relay.port}` });

    beforeAll(async () => {
      bucket = await s3.createBucket();
      await s3.client.putObject({ Bucket: bucket, Key: `blobs/${key}`, Body: bytes });
    });
    beforeEach(async () => {
      relay = await startRelay(new URL(s3.endpoint).port);
      store = await connect(30_000);
      source = await store.open(key);
      return () => store.close().then(() => relay.close());
    });

    it('reads ranges, all over one connection', async () => {
      for (const [start, end] of [
        [0, 1],
        [8 * MIB - 3, 8 * MIB + 3],
        [bytes.length - 1, bytes.length - 1],
      ]) {
        expect(await buffer(await source.stream(start, end))).toEqual(
          bytes.subarray(start, end + 1),
        );
      }
      expect(relay.totalConnections()).toBe(1);
    });

    it('serves more stalled readers than the SDK would, and frees their sockets', async () => {
      const stop = new AbortController();
      const open = (_: unknown, n: number) =>
        source.stream(0, MIB - 1, n < 5 ? stop.signal : undefined);
      const streams = await Promise.all(Array.from({ length: 60 }, open));
      expect(relay.openConnections()).toBe(60);
      stop.abort();
      await expect.poll(() => relay.openConnections(), patiently).toBe(55);
      for (const stream of streams) stream.destroy();
      await expect.poll(() => relay.openConnections(), patiently).toBe(0);
    });

    it('continues a read where the connection broke', async () => {
      const chunks: Buffer[] = [];
      for await (const chunk of await source.stream(5, bytes.length - 1)) {
        if (chunks.push(chunk) === 3) relay.cut();
      }
      expect(sha256(Buffer.concat(chunks))).toBe(sha256(bytes.subarray(5)));
      expect(relay.totalConnections()).toBe(2);
    });

    it('sends a part again when the connection broke', async () => {
      async function* body(): AsyncGenerator<Buffer> {
        yield bytes.subarray(0, 9 * MIB);
        await new Promise((resolve) => setTimeout(resolve, 20));
        relay.cut();
        yield* inChunks(bytes.subarray(9 * MIB), MIB);
      }
      const copy = newKey();
      await store.write(copy, body(), undefined, bytes.length);
      const stream = await (await store.open(copy)).stream(0, bytes.length - 1);
      expect(sha256(await buffer(stream))).toBe(sha256(bytes));
    });

    it('gives up on a server that hangs, and recovers when it answers again', async () => {
      const impatient = await connect(1000);
      relay.freeze(true);
      await expect(impatient.sizeOf(key)).rejects.toMatchObject({ code: 'storage_unavailable' });
      relay.freeze(false);
      await expect.poll(() => impatient.sizeOf(key), patiently).toBe(bytes.length);
      await impatient.close();
    });
  });
}
