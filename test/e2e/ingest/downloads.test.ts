import { beforeAll, describe, expect, it } from 'vitest';
import { Visitor } from '../../support/console-visitor.js';
import { nativeManifest, outcomes } from '../../support/manifests.js';
import { twoTone } from '../../support/pictures.js';
import { makeCertificate, reply, startProxy, startRawServer } from '../../support/raw-servers.js';
import { writeFiles } from '../../support/scratch.js';
import { eventually, startService } from '../../support/service.js';

/** Ten silent frames of MPEG-1 layer 3. */
const MP3 = Buffer.alloc(4170, Buffer.concat([Buffer.from('fffb9000', 'hex'), Buffer.alloc(413)]));
const JPEG = await twoTone(8, 6).jpeg().toBuffer();
const LATIN = Buffer.from('café', 'latin1');

/** The reply to each target, on every server. */
const replies = {};
const answer = (socket, head) =>
  socket.end(replies[head.split(' ')[1]] ?? 'HTTP/1.1 404 Not Found\r\n\r\n');

let service, plain, trusted, selfSigned, untrusted, proxied, proxy;
beforeAll(async () => {
  const [good, bad] = [makeCertificate(), makeCertificate('DNS:another.example')];
  [plain, trusted, selfSigned, untrusted, proxied] = await Promise.all(
    [undefined, good, bad, bad, good].map((tls) => startRawServer(answer, tls)),
  );
  proxy = await startProxy([proxied]);
  const direct = [plain, trusted, selfSigned, untrusted].map(({ host }) => host);
  service = await startService({
    STOWAGE_FETCH_HOSTS: [...direct, proxied.host].join(),
    STOWAGE_FETCH_INSECURE_HOSTS: selfSigned.host,
    NODE_EXTRA_CA_CERTS: good.path,
    HTTPS_PROXY: `http://${proxy.host}`,
    NO_PROXY: direct.join(),
  });
});

async function ingested(path, bytes, ...fields) {
  replies[path] = reply(bytes, ...fields);
  const [{ fileId }] = (await service.ingest(nativeManifest(plain.url(path).href))).entries;
  return service.ok('GET', `/api/files/${fileId}`);
}

it('downloads over HTTP, HTTPS and a proxy, and refuses a bad certificate', async () => {
  replies['/a.jpg'] = Buffer.concat([Buffer.from('HTTP/1.0 200 OK\nServer : old\n\n'), JPEG]);
  const servers = [plain, trusted, selfSigned, proxied, untrusted];
  const ingest = await service.ingest(nativeManifest(servers.map(({ url }) => url('/a.jpg').href)));
  expect(outcomes(ingest)).toEqual(['created', 'created', 'created', 'created', 'download_failed']);
  for (const { fileId } of ingest.entries.slice(0, 4)) {
    expect(await service.bytes(`/media/${fileId}`)).toEqual(JPEG);
  }
  expect(ingest.entries[4].error.detail).toContain('STOWAGE_FETCH_INSECURE_HOSTS');
  expect(proxy.requests).toEqual([expect.stringContaining(`CONNECT ${proxied.host} `)]);
});

it("downloads over HTTP and HTTPS through the console's forms", async () => {
  replies['/form-1.mp3'] = replies['/form-2.mp3'] = reply(MP3);
  const urls = [plain.url('/form-1.mp3'), trusted.url('/form-2.mp3'), untrusted.url('/form-3.mp3')];
  const visitor = await Visitor.signedIn(service);
  const ended = (path) =>
    eventually(async () => {
      const page = await visitor.get(path);
      return !page.html.includes('data-live') && page;
    });
  const { next } = await visitor.upload('imports', { 'm.xml': nativeManifest(urls.map(String)) });
  await ended(next);
  const page = await ended((await visitor.post(next, { do: 'start' })).next);
  expect(page.text).toContain('STOWAGE_FETCH_INSECURE_HOSTS');
  expect([await service.bytes('/form-1.mp3'), await service.bytes('/form-2.mp3')]).toEqual([
    MP3,
    MP3,
  ]);
});

describe('a download', () => {
  it.each([
    ['/play/5', MP3, 'application/octet-stream', '5.mp3', 'audio/mpeg'],
    ['/play/6/', MP3, 'image/jpeg', '6.mp3', 'audio/mpeg'],
    ['/index.php?id=3', MP3, 'text/html', 'index.mp3', 'audio/mpeg'],
    ['/get.cfm?f=shows/ep1.mp3', MP3, 'audio/mp3', 'ep1.mp3', 'audio/mpeg'],
    ['/getimage.exe?id=1', JPEG, 'application/x-msdownload', 'getimage.jpg', 'image/jpeg'],
    ['/export.pl', 'a,b', 'text/csv', 'export.csv', 'text/csv'],
    ['/setup.exe', 'MZ\x90\0', 'application/octet-stream', 'setup.exe', expect.any(String)],
    ['/README', 'words', 'text/plain', 'README', 'text/plain'],
    ['/b.txt', LATIN, 'text/plain; charset=ISO-8859-1', 'b.txt', 'text/plain; charset=iso-8859-1'],
    ['/c.txt', LATIN, 'text/plain; charset=utf-8', 'c.txt', 'text/plain; charset=unknown-8bit'],
  ])('of %s gets its name and type', async (path, bytes, sent, name, contentType) => {
    expect(await ingested(path, bytes, `Content-Type: ${sent}`)).toMatchObject({
      name,
      contentType,
    });
  });

  it('keeps a corrected type on the next run, as a file in a root does, and an edit too', async () => {
    const files = { 'wrong.mp3': MP3, 'latin.txt': LATIN };
    writeFiles(service.inbox, files);
    for (const [name, bytes] of Object.entries(files)) replies[`/${name}`] = reply(bytes);
    const xml = nativeManifest(
      ['', plain.url('/').href].flatMap((base) => [
        { path: `${base}wrong.mp3`, type: 'image/jpeg' },
        { path: `${base}latin.txt`, type: 'text/plain' },
      ]),
    );
    const paths = (await service.ingest(xml)).entries.map(({ fileId }) => `/api/files/${fileId}`);
    await service.ok('PATCH', paths[2], { contentType: 'audio/x-mine' });
    for (const dryRun of [true, false]) {
      expect((await service.ingest(xml, { dryRun })).counts.unchanged).toBe(4);
    }
    const unknown = 'text/plain; charset=unknown-8bit';
    expect(await Promise.all(paths.map((path) => service.ok('GET', path)))).toMatchObject(
      ['audio/mpeg', unknown, 'audio/x-mine', unknown].map((contentType) => ({ contentType })),
    );
  });

  it('takes its name from a redirect', async () => {
    replies['/go/7'] = 'HTTP/1.1 302 Found\r\nLocation: /cdn/seven.mp3?sig=1\r\n\r\n';
    replies['/cdn/seven.mp3?sig=1'] = reply(MP3);
    await service.ingest(nativeManifest(plain.url('/go/7').href));
    expect(await service.all('/api/files', { q: 'seven.mp3' })).toHaveLength(1);
  });

  it('is called UTF-8 only when it is, to the last byte', async () => {
    const long = Buffer.from('写'.repeat(400_000));
    expect((await ingested('/long.txt', long)).contentType).toBe('text/plain');
    const late = Buffer.concat([long, LATIN]);
    for (const { id } of [
      await ingested('/late.txt', late),
      await service.upload(late, { name: 'late.txt' }),
    ]) {
      const { headers } = await service.fetch(`/media/${id}`, { method: 'HEAD' });
      expect(headers.get('content-type')).toBe('text/plain');
    }
  });
});
