import { afterAll, beforeAll, expect, it } from 'vitest';
import { audit, manifestOf, NO_FINDINGS } from '../../support/audits.js';
import { startMinio } from '../../support/minio.js';
import { describeWith } from '../../support/programs.js';
import { startS3Proxy, type SeenRequest } from '../../support/s3-proxy.js';
import type { TestS3 } from '../../support/s3-server.js';
import { scratchDirectory, writeFiles } from '../../support/scratch.js';
import { eventually, Service } from '../../support/service.js';
import { SHORT_TIMINGS } from '../../support/timings.js';

describeWith('minio', 'a service whose S3 hangs', () => {
  let s3: TestS3;
  beforeAll(async () => void (s3 = await startMinio()));
  afterAll(() => s3.close());

  it('answers 503, stops, and removes the writes that land after their removal', async () => {
    const Bucket = await s3.createBucket();
    const objects = async () =>
      (await s3.client.listObjectsV2({ Bucket, Prefix: 'blobs/' })).KeyCount;
    const held: SeenRequest[] = [];
    const deleted = new Set<string>();
    const keyOf = ({ url }: SeenRequest): string => url.replace(/\?.*/, '');
    const heldPuts = () =>
      held.filter(({ method, url }) => method === 'PUT' && url.includes('/blobs/'));
    let isHung = false;
    const endpoint = await startS3Proxy(s3.endpoint, async (seen) => {
      // From the first of the ingest's files on.
      isHung ||= held.length === 0 && String(seen.body).startsWith('file ');
      if (isHung) return held.push(seen);
      await seen.forward();
      if (seen.method === 'DELETE') deleted.add(keyOf(seen));
    });
    const root = scratchDirectory();
    const files = Object.fromEntries(Array.from({ length: 12 }, (_, n) => [`f${n}`, `file ${n}`]));
    writeFiles(root, files);
    const service = await new Service({
      ...s3.env(Bucket),
      ...SHORT_TIMINGS,
      STOWAGE_S3_ENDPOINT: endpoint,
      STOWAGE_ROOTS: `old=${root}`,
    }).start();
    await service.upload('kept');

    const { id } = await service.ok('POST', '/api/ingests', manifestOf(files));
    await eventually(() => isHung);
    const refused = { status: 503, body: { code: 'storage_unavailable' } };
    expect(await service.api('POST', '/api/files', 'first')).toMatchObject(refused);
    expect(await service.api('POST', '/api/files', 'second')).toMatchObject(refused);
    expect(await service.stop()).toBe(0);
    // No request waited for its own time-out and was sent again, and later ones were not sent at all.
    const late = heldPuts();
    expect(new Set(late.map(keyOf)).size).toBe(late.length);
    expect(late.map(({ body }) => String(body))).not.toContain('second');
    expect(held.filter(({ method }) => method === 'DELETE')).toEqual([]);

    isHung = false;
    await service.start();
    await eventually(async () => (await service.ok('GET', `/api/ingests/${id}`)).finishedAt);
    await eventually(() => late.every((put) => deleted.has(keyOf(put))));
    await service.ok('POST', '/api/sweeps');
    expect(await objects()).toBe(13);
    for (const put of late) await put.forward();
    expect(await objects()).toBe(13 + late.length);
    expect((await audit(service)).counts).toEqual({ ...NO_FINDINGS, ok: 13 });
    await service.ok('POST', '/api/sweeps');
    expect(await objects()).toBe(13);
  });

  it("removes a killed node's late write by itself, and then forgets the key", async () => {
    const Bucket = await s3.createBucket();
    const objects = async () =>
      (await s3.client.listObjectsV2({ Bucket, Prefix: 'blobs/' })).KeyCount;
    let late: SeenRequest | undefined;
    let removals = 0;
    const endpoint = await startS3Proxy(s3.endpoint, async (seen) => {
      if (String(seen.body) === 'late') return (late = seen);
      if (seen.method !== 'DELETE' || ++removals > 1) return seen.forward();
      // Answered as done, with the write landing just after.
      await late!.forward();
      seen.refuse(404, 'NoSuchKey');
    });
    const STOWAGE_TEST_TIMINGS = `${SHORT_TIMINGS.STOWAGE_TEST_TIMINGS},lateWrite=300`;
    const env = { ...s3.env(Bucket), STOWAGE_TEST_TIMINGS, STOWAGE_S3_ENDPOINT: endpoint };
    const service = await new Service(env).start();
    const uploading = service.upload('late').catch(() => undefined);
    await eventually(() => late);
    await service.restart({}, 'SIGKILL');
    await uploading;

    await eventually(async () => removals >= 2 && (await objects()) === 0);
    await service.ok('POST', '/api/sweeps');
    const before = removals;
    await service.ok('POST', '/api/sweeps');
    expect(removals).toBe(before);
  });

  it('does not start, and says why', async () => {
    const endpoint = await startS3Proxy(s3.endpoint, () => undefined);
    const service = new Service({ ...s3.env('unheard'), STOWAGE_S3_ENDPOINT: endpoint });
    await expect(service.start()).rejects.toThrow('S3 does not answer');
  });

  it('removes the first attempt at a write, when it lands after the second was discarded', async () => {
    const Bucket = await s3.createBucket();
    const objects = async () =>
      (await s3.client.listObjectsV2({ Bucket, Prefix: 'blobs/' })).KeyCount;
    let puts = 0;
    let late: SeenRequest | undefined;
    const endpoint = await startS3Proxy(s3.endpoint, (seen) => {
      if (String(seen.body) !== 'twin' || ++puts !== 2) return seen.forward();
      // As a gateway does that has stopped waiting for the server behind it.
      (late = seen).refuse(504, 'GatewayTimeout');
    });
    const service = await new Service({
      ...s3.env(Bucket),
      ...SHORT_TIMINGS,
      STOWAGE_S3_ENDPOINT: endpoint,
    }).start();
    await service.upload('twin');
    await service.upload('twin');
    await service.ok('POST', '/api/sweeps');
    expect(await objects()).toBe(1);

    await late!.forward();
    expect(await objects()).toBe(2);
    await service.ok('POST', '/api/sweeps');
    expect(await objects()).toBe(1);
  });
});
