import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { Facts1798070414000 } from '../../../dist/migrations/1798070414000-facts.js';
import { schema } from '../../../dist/src/app/schema.js';
import { openDatabase } from '../../../dist/src/platform/database/open-database.js';
import { audit, NO_FINDINGS } from '../../support/audits.js';
import { backUp, newPath, restoredFrom } from '../../support/backups.js';
import { Visitor } from '../../support/console-visitor.js';
import { nativeManifest, warningCodes } from '../../support/manifests.js';
import { encode, fileWhen, PICTURE, settled, TONE } from '../../support/media.js';
import { describeWith } from '../../support/programs.js';
import { writeFiles } from '../../support/scratch.js';
import { eventually, sha256, startService, type Service } from '../../support/service.js';
import { SHORT_TIMINGS } from '../../support/timings.js';

const wmv = readFileSync('test/fixtures/media/old.wmv');

describeWith('ffmpeg', 'playable copies', () => {
  let service: Service;
  /** Ten minutes to encode, from a file that takes no time to make. */
  let longFilm: Buffer;
  beforeAll(async () => {
    service = await startService(SHORT_TIMINGS);
    writeFiles(service.inbox, { 'second.avi': encode('a.avi', PICTURE) });
    longFilm = encode('long.avi', '-stream_loop 599 -i second.avi -c copy', service.inbox);
  });

  const converted = async (bytes: Buffer, options: object) =>
    settled(service, await service.upload(bytes, options));
  const storedPath = (bytes: Buffer, of = service) => of.storedCopies(bytes)[0];
  const isStored = async (bytes: Buffer) => {
    await service.ok('POST', '/api/sweeps');
    return storedPath(bytes) !== undefined;
  };
  const leftovers = () => readdirSync(join(service.dataDir, 'converting'));

  // First, since every file that is there by then is converted again.
  it('are made of files that were stored before there were facts', async () => {
    const pdf = await service.upload(readFileSync('test/fixtures/media/two-pages.pdf'));
    const video = await service.upload(encode('a.flv', PICTURE), { name: 'a.flv' });
    await service.stop();
    const databaseUrl = service.env.STOWAGE_DATABASE_URL || null;
    const database = await openDatabase({ dataDir: service.dataDir, databaseUrl }, schema);
    const migration = new Facts1798070414000();
    await database.write(async ({ manager }) => {
      await migration.down(manager.queryRunner);
      await manager.query('UPDATE files SET width = NULL, height = NULL');
      await migration.up(manager.queryRunner);
    });
    await database.close();
    await service.start();
    const facts = { duration: 1, width: 640, playback: { status: 'converted' } };
    expect(await settled(service, video)).toMatchObject(facts);
    expect((await fileWhen(service, pdf, ({ pages }) => pages)).pages).toBe(2);
  });

  it('are MP4 with the index first, served by ranges, and leave the original alone', async () => {
    const { length } = await service.all('/api/files', { renditions: true });
    const file = await converted(wmv, { name: 'old.wmv' });
    expect(file).toMatchObject({ sha256: sha256(wmv), playback: { status: 'converted' } });
    const response = await service.fetch(file.playableUrl, { headers: { range: 'bytes=0-99' } });
    expect([response.status, response.headers.get('content-type')]).toEqual([206, 'video/mp4']);
    expect(response.headers.get('content-disposition')).toContain('old.mp4');
    expect(await response.text()).toMatch(/ftyp.*moov/s);
    expect(await service.bytes(file.url)).toEqual(wmv);
    expect(await service.bytes(`${file.url}?format=mp4`)).toEqual(
      await service.bytes(file.playableUrl),
    );
    expect(await service.all('/api/files', { renditions: true })).toHaveLength(length + 1);
  });

  it("follow their file's privacy, replacement and deletion", async () => {
    const file = await converted(encode('a.aiff', TONE), { name: 'a.aiff' });
    const [path, first] = [`/api/files/${file.id}`, await service.bytes(file.playableUrl)];
    await service.ok('PATCH', path, { visibility: 'private' });
    expect((await service.fetch(file.playableUrl)).status).toBe(404);
    const link = `${(await service.ok('POST', `${path}/links`)).url}&playable`;
    const { headers } = await service.fetch(link, { method: 'HEAD' });
    expect(headers.get('content-type')).toBe('audio/mp4');
    expect(headers.get('cache-control')).toContain('private');

    const longer = encode('b.aiff', '-f lavfi -i sine=d=3');
    expect((await service.ok('PUT', `${path}/content`, longer)).playableUrl).toBeNull();
    expect((await settled(service, file)).duration).toBe(3);
    const second = await service.bytes(link);
    expect([await isStored(first), await isStored(second)]).toEqual([false, true]);
    await service.ok('DELETE', path);
    expect(await isStored(second)).toBe(false);
  });

  it('of a second address go when the first is replaced', async () => {
    const film = encode('film.wmv', PICTURE);
    writeFiles(service.inbox, { 'film.wmv': film, 'play/film.wmv': film });
    const [first] = (await service.ingest(nativeManifest('film.wmv'))).entries;
    const linked = nativeManifest({ path: 'play/film.wmv', origin: 'linked' });
    const [second] = (await service.ingest(linked)).entries;
    expect(warningCodes(second)).toEqual(['second_address']);
    const copyOf = async ({ fileId: id }) =>
      service.bytes((await settled(service, { id })).playableUrl);
    const [unredacted] = [await copyOf(first), await copyOf(second)];

    const redacted = encode('redacted.wmv', '-f lavfi -i color=s=64x64:d=1');
    await service.ok('PUT', `/api/files/${first.fileId}/content`, redacted);
    expect(await isStored(unredacted)).toBe(false);
    expect(await copyOf(second)).toEqual(await copyOf(first));
  });

  it('outlive another file with the same bytes, and are made again if an audit misses them', async () => {
    const bytes = encode('a.wma', TONE);
    const [one, two] = await Promise.all(
      ['a.wma', 'b.wma'].map((name) => converted(bytes, { name })),
    );
    const copy = await service.bytes(one.playableUrl);
    await service.ok('DELETE', `/api/files/${one.id}`);
    expect(await isStored(copy)).toBe(true);
    rmSync(storedPath(copy)!);
    expect((await audit(service)).counts).toMatchObject(NO_FINDINGS);
    await settled(service, two);
    expect(await service.bytes(two.playableUrl)).toEqual(copy);
    expect(await isStored(copy)).toBe(true);
  });

  it('come back from a backup, which a lost one does not fail', async () => {
    const [kept, lost] = await Promise.all([
      converted(wmv, { name: 'kept.wmv' }),
      converted(encode('lost.wma', '-f lavfi -i sine=f=300:d=1'), { name: 'lost.wma' }),
    ]);
    const [keptCopy, lostCopy] = [
      await service.bytes(kept.playableUrl),
      await service.bytes(lost.playableUrl),
    ];
    rmSync(storedPath(lostCopy)!);
    const backup = newPath();
    const stdout = expect.stringContaining(`playable copy of ${lost.id}`);
    expect(await backUp(service, backup)).toMatchObject({ status: 0, stdout, stderr: '' });
    await audit(service);
    expect(await service.bytes((await settled(service, lost)).playableUrl)).toEqual(lostCopy);

    const restored = await restoredFrom(backup, {
      STOWAGE_CONVERT: 'false',
      STOWAGE_DATABASE_URL: '',
    });
    expect(await restored.bytes(`/media/${kept.id}?playable`)).toEqual(keptCopy);
    expect((await settled(restored, lost)).playback.detail).toContain('STOWAGE_CONVERT is off');

    // An audit lets go of a lost copy even if none can be made now.
    rmSync(storedPath(keptCopy, restored)!);
    await audit(restored);
    const second = await backUp(restored, newPath());
    expect(second).toMatchObject({ status: 0, stderr: '' });
    expect(second.stdout).not.toContain('playable copy');
    await restored.stop();
  });

  it('are not made of a list of other files that is dressed as a video', async () => {
    const secret = join(service.inbox, 'second.avi');
    const lists = [
      `#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n${secret}\n#EXT-X-ENDLIST\n`,
      `ffconcat version 1.0\nfile '${secret}'\n`,
    ];
    for (const list of lists) {
      const file = await converted(Buffer.from(list), { name: 'list.avi' });
      expect(file).toMatchObject({ playableUrl: null, playback: { status: 'unavailable' } });
      expect((await service.fetch(`${file.url}?playable`)).status).toBe(422);
    }
  });

  it('are not made of the segments of a stream', async () => {
    encode('index0.ts', PICTURE, service.inbox);
    const { entries } = await service.ingest(nativeManifest('index0.ts'));
    const { playback } = await settled(service, { id: entries[0].fileId });
    expect(playback.detail).toContain('segment');
  });

  it('show their progress, start again after a crash, and stop when the file is deleted', async () => {
    const file = await service.upload(longFilm, { name: 'long.avi' });
    await fileWhen(service, file, ({ playback }) => playback.progress > 0);
    expect((await service.fetch(`${file.url}?playable`)).status).toBe(503);
    expect((await service.ok('GET', `/api/files/${file.id}/embed`)).html).toMatch(/^<a href/);
    const visitor = await Visitor.signedIn(service);
    expect((await visitor.get(`files/${file.id}`)).text).toMatch(/Being converted.* \d+% done/);

    const [before] = leftovers();
    await service.restart({}, 'SIGKILL');
    const current = await eventually(() => leftovers().find((name) => name !== before));
    await service.ok('DELETE', `/api/files/${file.id}`);
    await eventually(() => !leftovers().includes(current));
    expect((await converted(wmv, { name: 'next.wmv' })).playback.status).toBe('converted');
  });

  it('keep to the limits on time and size, which can be raised later', async () => {
    await service.restart({ STOWAGE_CONVERT_MAX_TIME: '1s' });
    const slow = await converted(longFilm, { name: 'slow.avi' });
    expect(slow.playback.detail).toContain('longer than STOWAGE_CONVERT_MAX_TIME');
    await service.ok('DELETE', `/api/files/${slow.id}`);

    await service.restart({ STOWAGE_CONVERT_MAX_TIME: '30d', STOWAGE_CONVERT_MAX_BYTES: '8KiB' });
    const large = await converted(encode('a.aiff', TONE), { name: 'large.aiff' });
    expect(large.playback.detail).toContain('too large to convert');
    const thrifty = encode('a.wma', '-f lavfi -i anoisesrc=d=1 -ar 8000 -b:a 24k');
    const growing = await converted(thrifty, { name: 'growing.wma' });
    expect(growing.playback.detail).toContain('the copy would be larger');

    await service.restart({ STOWAGE_CONVERT_MAX_BYTES: '' });
    await service.ok('POST', `/api/files/${growing.id}/facts`);
    for (const file of [large, growing]) {
      expect((await settled(service, file)).playback.status).toBe('converted');
    }
  });
});
