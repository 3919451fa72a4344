import { randomBytes } from 'node:crypto';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { afterEach, beforeAll, expect, it } from 'vitest';
import { startPostgres, type TestPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { atEnd, writeFiles } from '../../support/scratch.js';
import { startSeaweedfs, type TestS3 } from '../../support/seaweedfs.js';
import { runCli, Service, sha256 } from '../../support/service.js';

const PUBLIC_URL = 'https://media.example';
const pathOf = (url: string): string => url.slice(PUBLIC_URL.length);

const WITH_RENDITION = `<rss xmlns:wp="http://wordpress.org/export/1.2/"><channel><item>
  <wp:post_type>attachment</wp:post_type>
  <wp:attachment_url>https://old.example/uploads/photo.jpg</wp:attachment_url>
  <wp:postmeta><wp:meta_key>_wp_attachment_metadata</wp:meta_key><wp:meta_value>a:1:{s:5:"sizes";a:1:{s:5:"thumb";a:1:{s:4:"file";s:15:"photo-10x10.jpg";}}}</wp:meta_value></wp:postmeta>
</item></channel></rss>`;

describeWith(['postgres', 'weed'], 'stowage migrate', () => {
  let postgres: TestPostgres;
  let s3: TestS3;
  const services: Service[] = [];

  beforeAll(async () => {
    [postgres, s3] = await Promise.all([startPostgres(), startSeaweedfs()]);
    atEnd(() => Promise.all([postgres.close(), s3.close()]));
  });
  afterEach(() => Promise.all(services.splice(0).map((service) => service.stop('SIGKILL'))));

  function start(env = {}): Promise<Service> {
    services.push(new Service({ STOWAGE_PUBLIC_URL: PUBLIC_URL, ...env }));
    return services.at(-1)!.start();
  }
  const newDatabase = async () => ({ STOWAGE_DATABASE_URL: await postgres.createDatabase() });
  const newBucket = async () => s3.env(await s3.createBucket());
  const migrate = ({ dataDir }: Service, env: object) =>
    runCli(['migrate', '--data-dir', dataDir], { env });

  it('keeps ids, URLs, aliases, links and history, and a re-run spares later changes', async () => {
    const old = await start();
    const large = randomBytes(9 * 1024 * 1024);
    await old.upload(large, { id: 'large', name: 'größe.bin' });
    await old.ok('PATCH', '/api/files/large', { aliases: [{ host: null, path: '/f?id=1' }] });
    await old.upload('secret', { id: 'private', name: 'a.txt', visibility: 'private' });
    const link = await old.ok('POST', '/api/files/private/links', { expiresIn: 3600 });
    // More rows than one page holds, all sharing one blob.
    const names = Array.from({ length: 1010 }, (_, n) => `${n}.txt`);
    writeFiles(old.inbox, Object.fromEntries(names.map((name) => [name, 'same'])));
    writeFiles(old.inbox, { 'photo.jpg': 'full', 'photo-10x10.jpg': 'small', 'here.txt': 'here' });
    const many = `<manifest>${names.map((name) => `<file path="${name}"/>`).join('')}</manifest>`;
    const { entries, ...ingest } = await old.ingest(many);
    await old.ingest(WITH_RENDITION, { stripPrefix: 'https://old.example/uploads/' });
    await old.ingest('<manifest><file id="here" path="here.txt"/></manifest>', {
      mode: 'in-place',
    });
    const files = await old.all('/api/files');
    const { headers } = await old.fetch('/media/large', { method: 'HEAD' });

    const target = { ...(await newDatabase()), ...(await newBucket()) };
    expect((await migrate(old, target)).stderr).toContain('Another Stowage process');
    await old.stop();
    const first = await migrate(old, target);
    expect(first).toMatchObject({ status: 0, stderr: '' });
    expect(first.stdout).toMatch(/Copied 5 blobs.*1,015 ok, 0 changed, 0 missing, 0 unr.* 0 untr/s);

    const moved = await start({ ...target, STOWAGE_ROOTS: `inbox=${old.inbox}` });
    expect(await moved.all('/api/files')).toEqual(files);
    expect(await moved.ok('GET', `/api/ingests/${ingest.id}`)).toEqual(ingest);
    expect(await moved.all(`/api/ingests/${ingest.id}/entries`)).toEqual(entries);
    expect(sha256(await moved.bytes('/f?id=1'))).toBe(sha256(large));
    expect(String(await moved.bytes(pathOf(link.url)))).toBe('secret');
    expect(String(await moved.bytes('/uploads/photo-10x10.jpg'))).toBe('small');
    expect(String(await moved.bytes('/media/here'))).toBe('here');
    const cached = { headers: { 'if-none-match': headers.get('etag') } };
    expect((await moved.fetch('/media/large', cached)).status).toBe(304);
    const rerun = await moved.ingest('<manifest><file path="7.txt"/></manifest>');
    expect(rerun.entries).toMatchObject([{ status: 'unchanged', fileId: entries[7].fileId }]);

    await moved.upload('later', { id: 'later', name: 'later.txt' });
    await moved.ok('DELETE', '/api/files/large');
    const again = await migrate(old, target);
    expect(again).toMatchObject({ status: 0, stdout: expect.stringContaining('Copied 0 blobs') });
    expect(String(await moved.bytes('/media/later'))).toBe('later');
    expect((await moved.fetch('/media/large')).status).toBe(404);
  });

  it('fails its audit for a lost blob, catches up, and refuses when both sides changed', async () => {
    const old = await start();
    await old.upload('one', { id: 'one', name: 'one.txt' });
    await old.stop();
    const [blob] = old.storedPaths();
    const target = { ...(await newDatabase()), ...(await newBucket()) };
    renameSync(blob, `${blob}.away`);
    expect(await migrate(old, target)).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('missing\tone'),
    });

    renameSync(`${blob}.away`, blob);
    await (await old.start()).upload('two', { id: 'two', name: 'two.txt' });
    await old.stop();
    expect((await migrate(old, target)).stdout).toMatch(/Copied 2 blobs.*: 2 ok/s);

    const moved = await start(target);
    await moved.upload('there', { name: 'there.txt' });
    await (await old.start()).upload('here', { name: 'here.txt' });
    await old.stop();
    expect((await migrate(old, target)).stderr).toContain('changed both here and in PostgreSQL');
    expect(await moved.all('/api/files')).toHaveLength(3);
  });

  it('carries over a token that was revoked since the last run', async () => {
    const database = await newDatabase();
    const old = await start();
    const newToken = (name: string) => old.ok('POST', '/api/tokens', { name, scope: 'read' });
    const [kept, revoked] = [await newToken('kept'), await newToken('revoked')];
    await old.stop();
    expect((await migrate(old, database)).status).toBe(0);
    await (await old.start()).ok('DELETE', `/api/tokens/${revoked.id}`);
    await old.stop();
    expect((await migrate(old, database)).status).toBe(0);

    await old.start(database);
    const statusWith = async ({ token }) =>
      (await old.fetch('/api/files', { headers: { authorization: `Bearer ${token}` } })).status;
    expect([await statusWith(kept), await statusWith(revoked)]).toEqual([200, 401]);

    // A token made on each side is a change to both.
    await newToken('there');
    await old.restart({ STOWAGE_DATABASE_URL: '' });
    await newToken('here');
    await old.stop();
    expect((await migrate(old, database)).stderr).toContain('changed both here and in PostgreSQL');
  });

  it('moves one part at a time, and never into what another installation holds', async () => {
    const [database, bucket] = [await newDatabase(), await newBucket()];
    const old = await start();
    await old.upload('one', { id: 'one', name: 'one.txt' });
    await old.stop();
    expect((await migrate(old, database)).status).toBe(0);
    await (await old.start(database)).upload('two', { id: 'two', name: 'two.txt' });
    await old.stop();
    expect((await migrate(old, { ...database, ...bucket })).stdout).toContain(': 2 ok');
    expect(String(await (await start({ ...database, ...bucket })).bytes('/media/two'))).toBe('two');

    const other = await start();
    await other.upload('other', { name: 'other.txt' });
    await other.stop();
    for (const taken of [database, bucket]) {
      expect((await migrate(other, taken)).stderr).toContain('another installation');
    }
    const [blob] = other.storedPaths();
    writeFileSync(blob, readFileSync(blob).reverse());
    expect((await migrate(other, await newBucket())).stdout).toContain('1 changed');
  });
});
