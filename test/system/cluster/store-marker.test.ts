import { execFile } from 'node:child_process';
import { realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PassThrough } from 'node:stream';
import { promisify } from 'node:util';
import { beforeAll, expect, it } from 'vitest';
import { programPath } from '../../support/find-program.js';
import { startMinio } from '../../support/minio.js';
import { queryPostgres, startPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { startS3Proxy, type SeenRequest } from '../../support/s3-proxy.js';
import { atEnd, scratchDirectory } from '../../support/scratch.js';
import { eventually, startService } from '../../support/service.js';

describeWith(
  ['postgres', 'minio'],
  'nodes on a store that takes one write a second to a key',
  () => {
    let postgres, env, first, second, marker, objects;
    /** Sees each write of the marker first, and gives whether it has dealt with it. */
    let intercept: (seen: SeenRequest) => unknown = () => false;
    let commits = 0;

    beforeAll(async () => {
      const s3 = await startMinio();
      postgres = await startPostgres();
      atEnd(() => Promise.all([postgres.close(), s3.close()]));
      const Bucket = await s3.createBucket();
      const writtenAt = new Map<string, number>();
      let markerKey = '';
      const endpoint = await startS3Proxy(s3.endpoint, (seen) => {
        if (seen.method !== 'PUT') return seen.forward();
        const key = seen.url.replace(/\?.*/, '').slice(Bucket.length + 2);
        if (key.includes('serial')) markerKey = key;
        if (key === markerKey && intercept(seen)) return;
        if (Date.now() - (writtenAt.get(key) ?? 0) < 1000) return seen.refuse(429, 'SlowDown');
        writtenAt.set(key, Date.now());
        return seen.forward();
      });
      marker = async () =>
        Number(
          await (await s3.client.getObject({ Bucket, Key: markerKey })).Body!.transformToString(),
        );
      objects = async () => (await s3.client.listObjectsV2({ Bucket, Prefix: 'blobs/' })).KeyCount;
      env = {
        ...s3.env(Bucket),
        STOWAGE_S3_ENDPOINT: endpoint,
        STOWAGE_DATABASE_URL: await postgres.createDatabase(),
        STOWAGE_PROCESSES: '0',
      };
      first = await startService({ ...env, STOWAGE_TEST_TIMINGS: 'markerCheck=3600000' });
      second = await startService({ ...env, STOWAGE_TEST_TIMINGS: 'markerCheck=3600000' });
    });

    const upload = (node) => node.upload(`file ${++commits}`);
    const untilMarked = () => eventually(async () => (await marker().catch(() => 0)) === commits);
    const refuse = (seen) => (seen.refuse(429, 'SlowDown'), true);

    it('commit while a write of the marker hangs, and put it right when that lands late', async () => {
      let late: SeenRequest | undefined;
      intercept = (seen) => !late && (late = seen);
      await upload(first);
      await eventually(() => late);
      for (let count = 0; count < 30; count++) await upload(count % 2 ? second : first);
      await untilMarked();

      expect(String(late!.body)).toBe('1');
      await late!.forward();
      await untilMarked();
      const sql =
        'SELECT serial::int, (SELECT COUNT(*)::int FROM recent_commits) AS recent FROM installation';
      await eventually(
        async () => (await queryPostgres(env.STOWAGE_DATABASE_URL, sql))[0].recent === 0,
      );
      expect(await queryPostgres(env.STOWAGE_DATABASE_URL, sql)).toEqual([
        { serial: 31, recent: 0 },
      ]);
    });

    it('mark the commit of a node that was killed before it could', async () => {
      await second.restart({ STOWAGE_TEST_TIMINGS: 'markerCheck=200' });
      intercept = refuse;
      await upload(first);
      await first.stop('SIGKILL');
      expect(await marker()).toBe(commits - 1);
      intercept = () => false;
      await untilMarked();
    });

    it('mark as they stop, so that a dump from the middle of an upload is known to be older', async () => {
      const url = env.STOWAGE_DATABASE_URL;
      const pending = (database) =>
        queryPostgres(database, `SELECT key FROM loose_keys WHERE state = 'pending'`);
      const before = (await pending(url)).length;
      const body = new PassThrough();
      const uploading = second.upload(body);
      body.write('half ');
      await eventually(async () => (await pending(url)).length > before);
      const tools = dirname(realpathSync(programPath('postgres')));
      const older = await postgres.createDatabase();
      // The S3 proxy runs in this process, and must go on answering.
      const run = (name, ...args) => promisify(execFile)(join(tools, name), args);
      const dump = join(scratchDirectory(), 'dump.sql');
      await run('pg_dump', '--schema=public', '--clean', '--if-exists', '-f', dump, url);
      await run('psql', '-q', '-f', dump, older);
      expect(await pending(older)).toHaveLength(before + 1);

      intercept = (seen) => !second.child.killed && refuse(seen);
      body.end('and half');
      await uploading;
      expect(await second.stop()).toBe(0);
      expect(await marker()).toBe(commits + 1);

      await queryPostgres(older, 'UPDATE nodes SET seen_at = 0');
      await second.start({ STOWAGE_DATABASE_URL: older });
      expect(second.output).toContain('the database is older than the store');
      await second.ok('POST', '/api/sweeps');
      expect(await objects()).toBe(commits + 1);
    });
  },
);
