import { randomBytes } from 'node:crypto';
import { setImmediate as turn, setTimeout as sleep } from 'node:timers/promises';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { makeCertificate, reply, startRawServer } from '../../../support/raw-servers.js';
import { download, downloaderWith, oldServer } from './old-server.js';

const OK = 'HTTP/1.1 200 OK\r\n';
const CHUNKED = `${OK}Transfer-Encoding: chunked\r\n\r\n`;
const PART = 'HTTP/1.1 206 Partial Content\r\nContent-Range: bytes ';
const file = randomBytes(20_000);

describe('a reply that curl reads', () => {
  // The connection stays open, so each must be read by its own framing.
  it.each([
    ['bare LF', 'HTTP/1.1 200 OK\nContent-Length: 5\n\nhello'],
    ['mixed line ends', 'HTTP/1.1 200 OK\r\nA: b\nContent-Length: 5\r\n\nhello'],
    ['a folded field', `${OK}A: b\r\n\tc\r\n Content-Length: 1\r\nContent-Length: 5\r\n\r\nhello`],
    ['a space before the colon', `${OK}Content-Length : 5 \r\n\r\nhello`],
    ['a repeated length', `${OK}Content-Length: 5\r\nContent-Length: 5, 05\r\n\r\nhello`],
    ['odd names and bytes', `${OK}A b(c): \x01\xff\r\nno colon\r\nContent-Length: 5\r\n\r\nhello`],
    ['no reason phrase', 'HTTP/1.0  200\r\nContent-Length:5\r\n\r\nhello'],
    ['a unit after the length', `${OK}Content-Length: 5 bytes\r\n\r\nhello`],
    ['the status 203', 'HTTP/1.1 203 X\r\nContent-Length: 5\r\n\r\nhello'],
    ['a range of everything', `${PART}0-4/5\r\nContent-Length: 5\r\n\r\nhello`],
    ['interim replies', `HTTP/1.1 100 Continue\r\n\r\n${OK}Content-Length: 5\r\n\r\nhello`],
    ['chunks with bare LF', `${CHUNKED}2 \nhe\n003;a=b\r\nllo\r\n0\nA: b\n\n`],
    [
      'a length beside chunks',
      `${OK}Content-Length: 1\r\nTransfer-Encoding: Chunked\r\n\r\n5\r\nhello\r\n0\r\n\r\n`,
    ],
  ])('has %s, whole or a byte at a time', async (_, text) => {
    const server = await startRawServer(async (socket, head) => {
      const pieces = head.includes('/slow') ? [...text] : [text];
      for (const piece of pieces) await turn(socket.write(piece, 'latin1'));
    });
    const downloader = downloaderWith();
    for (const path of ['/fast', '/slow']) {
      expect(String((await download(server.url(path), {}, downloader)).bytes)).toBe('hello');
    }
    expect(server.requests).toHaveLength(2);
  });

  it('has long headers, and a name that is folded and ends in the byte A0', async () => {
    const name = Buffer.from('voilà').toString('latin1');
    const fields = [
      `A: ${'a'.repeat(90_000)}`,
      `Content-Disposition: inline;\r\n filename=${name}`,
    ];
    const server = await startRawServer((socket) => socket.end(reply('hello', ...fields)));
    expect(await download(server.url())).toMatchObject({ fileName: 'voilà' });
  });
});

it.each([
  ['answered 206', `${PART}0-4/6\r\nContent-Length: 5\r\n\r\nhello`],
  ['is not HTTP', 'SSH-2.0-OpenSSH\r\n'],
  ['Content-Length is "5, 4"', `${OK}Content-Length: 5\r\nContent-Length: 4\r\n\r\nhello`],
  ['Content-Length is "-1"', `${OK}Content-Length: -1\r\n\r\nhello`],
  ['longer than 300 KiB', OK + 'A: b\r\n'.repeat(60_000)],
])('fails at the first attempt with "%s"', async (reason, text) => {
  const server = await startRawServer((socket) => socket.end(text));
  await expect(download(server.url())).rejects.toThrow(reason);
  expect(server.requests).toHaveLength(1);
});

it.each([`${CHUNKED}5\r\nhello\r\n`, `${CHUNKED}2\r\nhello\r\n0\r\n\r\n`, `${OK}A: b\r\n`, ''])(
  'never takes %j for a file',
  async (text) => {
    const server = await startRawServer((socket) => socket.end(text));
    await expect(download(server.url())).rejects.toMatchObject({ code: 'download_failed' });
  },
);

it('uses a connection again, and a new one when the server has dropped it', async () => {
  const server = await startRawServer((socket) => {
    if (server.requests.length === 3) socket.destroy();
    else socket.write(`${OK}Content-Length: 5\r\n\r\nhello`);
  });
  const downloader = downloaderWith({ attempts: 1 });
  for (let count = 0; count < 3; count++) await download(server.url(), {}, downloader);
  expect(server.sockets.size).toBe(2);
});

describe.each([
  ['HTTP', undefined],
  ['HTTPS', makeCertificate()],
])('a reply with no length, over %s', (_, tls) => {
  const get = (server) =>
    download(server.url(), {}, downloaderWith({ insecureHosts: [server.host] }));

  it('is whole when its connection is closed', async () => {
    const server = await startRawServer((socket) => socket.end(reply(file)), tls);
    expect((await get(server)).bytes.equals(file)).toBe(true);
    expect(server.requests).toHaveLength(1);
  });

  it.each(['with', 'after'])('fails when a reset comes %s the data', async (when) => {
    const server = await startRawServer((socket, _, tcp) => {
      socket.write(reply(file.subarray(0, 10_000)), async () => {
        if (when === 'after') await sleep(20);
        tcp.resetAndDestroy();
      });
    }, tls);
    await expect(get(server).then(({ bytes }) => bytes.length)).rejects.toThrow(
      'the connection was reset',
    );
  });

  it.each([10_000, 20_000])('is continued after a reset at byte %i', async (cut) => {
    const server = await startRawServer((socket, head, tcp) => {
      const from = Number(/Range: bytes=(\d+)/.exec(head)?.[1] ?? 0);
      if (from === 0) {
        socket.write(reply(file.subarray(0, cut), 'ETag: "1"'), () => tcp.resetAndDestroy());
      } else if (from === file.length) {
        socket.end('HTTP/1.1 416 No\r\nContent-Range: bytes */20000\r\n\r\n');
      } else {
        socket.write(`HTTP/1.1 206 Part\r\nContent-Range: bytes ${from}-19999/20000\r\n\r\n`);
        socket.end(file.subarray(from));
      }
    }, tls);
    expect((await get(server)).bytes.equals(file)).toBe(true);
  });
});

describe('compression', () => {
  const packed = gzipSync(file);
  const framed = (bytes: Buffer, extension = '') =>
    Buffer.concat([
      Buffer.from(`${bytes.length.toString(16)}${extension}\r\n`),
      bytes,
      Buffer.from(`\r\n0${extension}\r\nx-amz-checksum-crc32:AAAAAA==\r\n\r\n`),
    ]);

  it.each([
    ['gzip, gzip', gzipSync(packed)],
    ['gzip\r\nContent-Encoding: X-GZIP', gzipSync(packed)],
    ['gzip, gzip', packed],
    ['gzip,aws-chunked', packed],
    ['aws-chunked,gzip', packed],
    ['gzip,aws-chunked', framed(packed)],
    ['aws-chunked', framed(file, ';chunk-signature=ab')],
    ['aws-chunked', file],
    ['deflate', deflateRawSync(file)],
    ['deflate', deflateSync(file)],
    ['identity, deflate, br', brotliCompressSync(deflateRawSync(file))],
    ['UTF-8', file],
    ['identity\r\nTransfer-Encoding: gzip, chunked', framed(packed)],
  ])('case %#, %j, is undone', async (coding, body) => {
    const server = await startRawServer((socket) =>
      socket.end(reply(body, `Content-Encoding: ${coding}`)),
    );
    expect((await download(server.url())).bytes.equals(file)).toBe(true);
  });

  it('leaves a .gz file its own layer', async () => {
    const server = await startRawServer((socket) =>
      socket.end(reply(gzipSync(packed), 'Content-Encoding: gzip, gzip')),
    );
    expect((await download(server.url('/a.gz'))).bytes.equals(packed)).toBe(true);
  });

  it.each([
    ['zstd', file, 'compressed with zstd'],
    ['gzip,'.repeat(6), packed, 'more than 5 times'],
    ['gzip, gzip', gzipSync(packed.subarray(0, 500)), 'compression is damaged'],
    ['deflate', deflateRawSync(file).subarray(0, 500), 'compression is damaged'],
    ['gzip,aws-chunked', framed(packed).subarray(0, 500), 'compression is damaged'],
  ])('case %#, %j, fails', async (coding, body, reason) => {
    const server = await startRawServer((socket) =>
      socket.end(reply(body, `Content-Encoding: ${coding}`)),
    );
    await expect(download(server.url())).rejects.toThrow(reason);
  });
});

it("returns a redirect's cookies where they belong, within that download only", async () => {
  const server = await oldServer(({ url, headers }, response) => {
    if (url === '/away') {
      const location = `http://localhost:${server.port}/show`;
      response.writeHead(302, { location, 'set-cookie': 'a=1' }).end();
    } else if (url === '/show' || headers.cookie) {
      response.end(headers.cookie ?? 'none');
    } else {
      const others = ['b=2; Path=/other', 'c=3; Secure', 'd=4; Max-Age=0', 'e=5; Domain=a.example'];
      response.writeHead(302, { location: url, 'set-cookie': ['a=x=1; Path=/', ...others] }).end();
    }
  });
  const downloader = downloaderWith({ allowedHosts: ['127.0.0.1', 'localhost'] });
  const text = async (path) => String((await download(server.url(path), {}, downloader)).bytes);
  expect([await text('/gate'), await text('/show'), await text('/away')]).toEqual([
    'a=x=1',
    'none',
    'none',
  ]);
});
