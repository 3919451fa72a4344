import { randomBytes } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, expect, it } from 'vitest';
import { oldServer } from '../../unit/ingest/sources/old-server.js';
import { queryPostgres, startPostgres, type TestPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { atEnd, scratchDirectory, writeFiles } from '../../support/scratch.js';
import { startSeaweedfs, type TestS3 } from '../../support/seaweedfs.js';
import { eventually, sha256, startService, TOKEN, type Service } from '../../support/service.js';
import { idOf, MIB, Tus } from '../../support/tus.js';

const manifestOf = (sources: string[]): string =>
  `<manifest>${sources.map((source) => `<file path="${source}"/>`).join('')}</manifest>`;

describeWith(['postgres', 'weed'], 'two nodes on PostgreSQL and S3', () => {
  const root = scratchDirectory();
  // Too large for a node's memory, so that every read needs the store.
  const video = randomBytes(3 * 1024 * 1024);
  let postgres: TestPostgres;
  let s3: TestS3;
  let env: Record<string, string>;
  let all: Service;
  let serve: Service;

  beforeAll(async () => {
    [postgres, s3] = await Promise.all([startPostgres(), startSeaweedfs()]);
    atEnd(() => Promise.all([postgres.close(), s3.close()]));
    env = {
      ...s3.env(await s3.createBucket()),
      STOWAGE_DATABASE_URL: await postgres.createDatabase(),
      STOWAGE_ROOTS: `media=${root}`,
      STOWAGE_FETCH_HOSTS: '127.0.0.1',
      STOWAGE_FETCH_TIMEOUT: '300',
      STOWAGE_OUTAGE_GRACE: '0',
    };
    [all, serve] = await Promise.all([
      startService(env),
      startService({ ...env, STOWAGE_ROLE: 'serve' }),
    ]);
    await all.upload(video, { id: 'video', name: 'video.mp4' });
  }, 240_000);

  async function statusOf(node: Service, path: string): Promise<number> {
    const response = await node.fetch(path);
    await response.arrayBuffer();
    return response.status;
  }

  /** The status for the video, which may only be its exact bytes or a 503. */
  async function videoStatus(node: Service): Promise<number> {
    const response = await node.fetch('/media/video');
    const body = Buffer.from(await response.arrayBuffer());
    if (response.status === 200) expect(sha256(body)).toBe(sha256(video));
    else expect([response.status, response.headers.has('retry-after')]).toEqual([503, true]);
    return response.status;
  }

  async function survivesOutageOf(server: TestPostgres | TestS3, code: string): Promise<void> {
    await server.stop();
    for (const node of [all, serve]) {
      await eventually(async () => (await videoStatus(node)) === 503);
      expect(await node.api('GET', '/health/ready')).toMatchObject({ status: 503, body: { code } });
      expect(await node.api('POST', '/api/files?id=refused', 'x')).toMatchObject({ status: 503 });
      expect(await statusOf(node, '/health/live')).toBe(200);
      expect(await node.ok('GET', '/metrics')).toContain('status="503"');
    }
    if (server === postgres) expect(await statusOf(serve, '/an/old/address.jpg')).toBe(503);

    await server.start();
    for (const node of [all, serve]) {
      await eventually(async () => (await videoStatus(node)) === 200);
      await eventually(async () => (await statusOf(node, '/health/ready')) === 200);
    }
    writeFiles(root, { [`${code}.txt`]: code });
    expect((await serve.ingest(manifestOf([`${code}.txt`]))).counts.created).toBe(1);
    expect(await statusOf(all, '/media/refused')).toBe(404);
  }

  it('takes a resumable upload through both nodes, and each offset only once', async () => {
    const content = randomBytes(9 * MIB + 200);
    const nodes = [new Tus(all), new Tus(serve)];
    const path = await nodes[0].begin(content.length);
    const racing = nodes.map((node) => node.patch(path, 0, content.subarray(0, 100)));
    expect((await Promise.all(racing)).map(({ status }) => status).sort()).toEqual([204, 409]);
    await nodes[1].patch(path, 100, content.subarray(100, -100));
    expect(await nodes[0].offset(path)).toBe(content.length - 100);
    const ending = nodes.map((node) =>
      node.patch(path, content.length - 100, content.subarray(-100)),
    );
    expect((await Promise.all(ending)).map(({ status }) => status).sort()).toEqual([204, 409]);
    expect(sha256(await serve.bytes(`/media/${idOf(path)}`))).toBe(sha256(content));
    await all.ok('DELETE', `/api/files/${idOf(path)}`);
  });

  it('serve on one what was ingested through the other', async () => {
    writeFiles(root, { 'a.txt': 'from the root' });
    const { entries } = await serve.ingest(manifestOf(['a.txt']), { aliasPrefix: '/old' });
    for (const node of [all, serve]) {
      expect(String(await node.bytes(`/media/${entries[0].fileId}`))).toBe('from the root');
      expect(String(await node.bytes('/old/a.txt'))).toBe('from the root');
    }
    const part = await serve.fetch('/media/video', { headers: { range: 'bytes=1000-1999' } });
    expect(Buffer.from(await part.arrayBuffer())).toEqual(video.subarray(1000, 2000));

    const sql = "SELECT name FROM pgboss.job WHERE state = 'completed'";
    await eventually(async () => (await queryPostgres(env.STOWAGE_DATABASE_URL, sql)).length > 0);
  });

  it('both honour a link, and within two seconds its revocation and a delete', async () => {
    await all.upload('secret', { id: 'private', visibility: 'private' });
    await all.upload('doomed', { id: 'doomed' });
    const url = new URL((await all.ok('POST', '/api/files/private/links', { expiresIn: 600 })).url);
    const statuses = (node: Service): Promise<number[]> =>
      Promise.all([statusOf(node, url.pathname + url.search), statusOf(node, '/media/doomed')]);
    expect([await statuses(all), await statuses(serve)].flat()).toEqual([200, 200, 200, 200]);

    await all.ok('DELETE', '/api/files/private/links');
    await all.ok('DELETE', '/api/files/doomed');
    expect(await statuses(all)).toEqual([403, 404]);
    // The promise is about a request made after this long, so a slow machine cannot break it.
    await sleep(2000);
    expect(await statuses(serve)).toEqual([403, 404]);
  });

  it('both accept a sign-in made on one', async () => {
    const body = new URLSearchParams({ token: TOKEN });
    const { headers } = await all.fetch('/console/sign-in', { method: 'POST', body });
    const signedIn = { headers: { cookie: headers.get('set-cookie')!.split(';')[0] } };
    expect((await serve.fetch('/console/library')).status).toBe(303);
    expect((await serve.fetch('/console/library', signedIn)).status).toBe(200);
  });

  it('share an ingest between workers, and finish the share of one that is killed', async () => {
    let held: ServerResponse[] | null = [];
    const origin = await oldServer(({ url }, response) =>
      held ? held.push(response) : response.end(`bytes of ${url}`),
    );
    const worker = await startService({ ...env, STOWAGE_ROLE: 'worker' });
    // Three batches, of which one worker takes two at most.
    const paths = Array.from({ length: 450 }, (_, n) => `/${n}.txt`);
    const manifest = manifestOf(paths.map((path) => origin.url(path).href));
    const { id } = await serve.ok('POST', '/api/ingests', manifest);

    // Each worker asks the old server for four files at once, so more come from two workers.
    await eventually(() => held.length > 4);
    const active = "SELECT 1 FROM pgboss.job WHERE name = 'transfer-batch' AND state = 'active'";
    await eventually(
      async () => (await queryPostgres(env.STOWAGE_DATABASE_URL, active)).length === 3,
    );
    await worker.stop('SIGKILL');
    for (const response of held) response.end(`bytes of ${response.req.url}`);
    held = null;

    const ended = async () => (await serve.ok('GET', `/api/ingests/${id}`)).finishedAt;
    await eventually(ended, 200_000);
    const { status, counts } = await serve.ok('GET', `/api/ingests/${id}`);
    expect([status, counts.created]).toEqual(['completed', 450]);
    const files = (await serve.all('/api/files')).filter((file) => file.source?.startsWith('http'));
    expect(files.map((file) => file.sha256).sort()).toEqual(
      paths.map((path) => sha256(`bytes of ${path}`)).sort(),
    );
    await serve.ok('POST', '/api/sweeps');
    expect((await serve.ok('POST', '/api/audits?wait=true')).counts).toMatchObject({
      changed: 0,
      missing: 0,
      unreachable: 0,
      untracked: 0,
    });
  });

  it('answer 503 while PostgreSQL is down, and recover by themselves', () =>
    survivesOutageOf(postgres, 'database_unavailable'));

  it('answer 503 while S3 is down, and recover by themselves', () =>
    survivesOutageOf(s3, 'storage_unavailable'));
});
