import { createHash, randomBytes } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { S3Store } from '../../../src/platform/storage/s3-store.js';
import { startMinio } from '../../support/minio.js';
import { describeWith } from '../../support/programs.js';
import { startS3Proxy, type SeenRequest } from '../../support/s3-proxy.js';
import type { TestS3 } from '../../support/s3-server.js';
import { scratchDirectory } from '../../support/scratch.js';
import { inChunks, MIB, newKey, readBlob, sha256 } from '../../support/store-contract.js';

describeWith('minio', 'what the S3 store asks of a server', () => {
  let s3: TestS3;
  beforeAll(async () => void (s3 = await startMinio()));
  afterAll(() => s3.close());

  async function storeBehind(handle: (seen: SeenRequest) => unknown, options = {}) {
    const endpoint = await startS3Proxy(s3.endpoint, handle);
    const store = await S3Store.create({
      ...s3,
      endpoint,
      bucket: await s3.createBucket(),
      ...options,
    });
    onTestFinished(() => store.close());
    return store;
  }

  it('sends equal parts and a checksum with each body, to a bucket with Object Lock', async () => {
    const Bucket = 'locked';
    await s3.client.createBucket({ Bucket, ObjectLockEnabledForBucket: true });
    const Rule = { DefaultRetention: { Mode: 'GOVERNANCE', Days: 1 } } as const;
    const ObjectLockConfiguration = { ObjectLockEnabled: 'Enabled', Rule } as const;
    await s3.client.putObjectLockConfiguration({ Bucket, ObjectLockConfiguration });
    const puts: SeenRequest[] = [];
    const note = (seen: SeenRequest) => {
      if (seen.method === 'PUT') puts.push(seen);
      return seen.forward();
    };
    const store = await storeBehind(note, { bucket: Bucket });

    const [key, bytes] = [newKey(), randomBytes(19 * MIB)];
    await store.write(key, inChunks(bytes, 100_003), undefined, 90_000 * MIB);
    await store.write(newKey(), Buffer.alloc(0));
    await store.writeMarker('id', 'one');
    expect(puts.map(({ body }) => body.length).sort((a, b) => b - a)).toEqual([
      9 * MIB,
      9 * MIB,
      MIB,
      3,
      0,
    ]);
    for (const { headers, body } of puts) {
      expect(headers['content-md5']).toBe(createHash('md5').update(body).digest('base64'));
      expect(headers['x-amz-content-sha256']).toBe(sha256(body));
    }
    expect(sha256(await readBlob(store, key, bytes.length))).toBe(sha256(bytes));
    await store.remove([key]);
    expect(await store.sizeOf(key)).toBeNull();
  });

  it("takes the production guide's lifecycle rule", async () => {
    const guide = readFileSync(new URL('../../../docs/production.md', import.meta.url), 'utf8');
    const LifecycleConfiguration = JSON.parse(/```json\n(\{\s+"Rules"[^`]+)```/.exec(guide)![1]);
    const Bucket = await s3.createBucket();
    await s3.client.putBucketLifecycleConfiguration({ Bucket, LifecycleConfiguration });
    expect((await s3.client.getBucketLifecycleConfiguration({ Bucket })).Rules).toMatchObject([
      { NoncurrentVersionExpiration: { NoncurrentDays: 30 } },
    ]);
  });

  it.each([
    [400, 'InvalidRequest', false],
    [405, 'MethodNotAllowed', false],
    [501, 'NotImplemented', false],
    [400, 'RequestTimeout', true],
    [503, 'SlowDown', true],
  ])('advises trying again after %i %s: %s', async (status, code, advises) => {
    const store = await storeBehind((seen) =>
      seen.method === 'PUT' ? seen.refuse(status, code) : seen.forward(),
    );
    const { detail } = await store.write(newKey(), Buffer.from('a')).catch((error) => error);
    expect(detail).toContain(code);
    expect(/try again/i.test(detail)).toBe(advises);
  });

  it('sends a part from its temporary file again after a failure', async () => {
    let refusals = 1;
    const store = await storeBehind((seen) =>
      seen.method === 'PUT' && refusals-- > 0 ? seen.refuse(500, 'InternalError') : seen.forward(),
    );
    const [key, bytes] = [newKey(), randomBytes(12 * MIB)];
    await store.write(key, inChunks(bytes, 65_536));
    expect(sha256(await readBlob(store, key, bytes.length))).toBe(sha256(bytes));
  });

  it('waits for a slow write while the server answers probes', async () => {
    let held: SeenRequest | undefined;
    let probes = 0;
    const handle = (seen: SeenRequest) => {
      if (seen.method === 'PUT') return (held = seen);
      // Each probe follows a sixth of the silence that counts as a hang.
      if (held && ++probes === 8) void held.forward();
      return seen.forward();
    };
    const store = await storeBehind(handle, { timeoutMs: 2000 });
    const key = newKey();
    await store.write(key, Buffer.from('slow'));
    expect(await store.sizeOf(key)).toBe(4);
  });

  it('keeps stalled uploads within a budget of memory, and lets others pass them', async () => {
    const tempDir = scratchDirectory();
    const store = await S3Store.create({ ...s3, bucket: await s3.createBucket(), tempDir });
    onTestFinished(() => store.close());
    const { memory } = store as unknown as { memory: { used: number } };
    const bytes = randomBytes(7 * MIB);
    let resume = (): void => undefined;
    const resumed = new Promise<void>((resolve) => (resume = resolve));
    let stalled = 0;
    async function* stalling(n: number): AsyncGenerator<Buffer> {
      yield* inChunks(bytes, 65_536);
      stalled += 1;
      await resumed;
      yield Buffer.from([n]);
    }
    const keys = Array.from({ length: 14 }, newKey);
    const writes = keys.map((key, n) => store.write(key, stalling(n), undefined, 8 * MIB));
    await expect.poll(() => stalled, { timeout: 100_000 }).toBe(keys.length);
    expect(memory.used).toBeLessThanOrEqual(48 * MIB);

    await store.write(newKey(), inChunks(Buffer.alloc(20 * MIB), 65_536), undefined, 20 * MIB);
    resume();
    await Promise.all(writes);
    for (const [n, key] of keys.entries()) {
      const whole = Buffer.concat([bytes, Buffer.from([n])]);
      expect(whole.equals(await readBlob(store, key, whole.length))).toBe(true);
    }
    expect([memory.used, readdirSync(tempDir)]).toEqual([0, []]);
  });
});
