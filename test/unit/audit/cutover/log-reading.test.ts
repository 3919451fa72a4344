import { readdirSync } from 'node:fs';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { LogReader } from '../../../../src/audit/cutover/logs/log-reader.js';
import { logLines, MAX_LINE_CHARACTERS } from '../../../../src/audit/cutover/logs/log-lines.js';
import { hasMediaExtension, matcherOf } from '../../../../src/audit/cutover/media-rules.js';
import { Tally } from '../../../../src/audit/cutover/tally.js';
import { parseAddress } from '../../../../src/files/aliases/address.js';
import { scratchDirectory } from '../../../support/scratch.js';

const START = '192.0.2.7 - - [10/Oct/2020:13:55:36 -0700]';
const hit = (target, host = '', more = {}) => expect.objectContaining({ host, target, ...more });
const readLine = (line) => new LogReader().read(line);
const asBytes = (text) => Buffer.from(text).toString('latin1');

describe('a line', () => {
  it.each([
    [`${START} "GET /a.jpg HTTP/1.0" 200 2326`, hit('/a.jpg')],
    [`${START} "HEAD /a.jpg?v=1 HTTP/2.0" 304 - "-" "x \\"GET /b.jpg\\" 200"\r`, hit('/a.jpg?v=1')],
    [`${START} "GET /a b.mp3 HTTP/1.1" 206 1`, hit('/a%20b.mp3')],
    [`${START} "GET /old.gif" 200 1`, hit('/old.gif')],
    [`${START} "GET /caf\\xC3\\xA9\\x22.jpg HTTP/1.1" 200 1`, hit('/caf%C3%A9".jpg')],
    [`${START} "GET /a\\"b\\\\x41.jpg HTTP/1.1" 200 1`, hit('/a"b\\x41.jpg')],
    [`${START} "GET http://old.example/a.jpg HTTP/1.1" 200 1`, hit('/a.jpg', 'old.example')],
    [`${START} "GET //a.jpg HTTP/1.1" 200 1`, hit('//a.jpg')],
    [`old.example:443 ${START} "GET /a.jpg HTTP/1.1" 200 1`, hit('/a.jpg', 'old.example:443')],
    [`/var/log/access.log:${START} "GET /a.jpg HTTP/1.1" 200 1`, hit('/a.jpg')],
    ['2001:db8::1 - "" [10/Oct/2020:13:55:36 +0000] "GET /a.jpg HTTP/1.1" 200 1', hit('/a.jpg')],
    ['\ufeffHTTPS://me@old.example/é.jpg#top\r', hit('/%C3%A9.jpg', 'old.example')],
    ['https://old.example?attachment_id=5', hit('/?attachment_id=5', 'old.example')],
    ['//old.example/a.jpg', hit('/a.jpg', 'old.example')],
    ['  /voilà ', hit('/voil%C3%A0')],
    [`${START} "GET /a.jpg HTTP/1.1" 404 200`, hit('/a.jpg', '', { status: 404 })],
    [`${START} "GET /a.jpg HTTP/1.1" 301 1`, hit('/a.jpg', '', { status: 301 })],
    [`${START} "POST /a.jpg HTTP/1.1" 200 1`, hit('/a.jpg', '', { method: 'POST' })],
    [`${START} "\\x16\\x03\\x01" 400 0 "-" "GET /a.jpg" 200 `, 'unanswered'],
    [`${START} "GET /a.jpg HTT`, 'unreadable'],
    ['# a comment', 'unreadable'],
    [' \r', 'blank'],
  ])('%s', (line, reading) => {
    expect(readLine(asBytes(line))).toEqual(reading);
  });
});

describe('the formats', () => {
  function readAll(...lines) {
    const reader = new LogReader();
    return lines.map((line) => reader.read(asBytes(line))).filter((reading) => reading !== 'blank');
  }

  it("follows IIS's fields as they change, and still reads a log joined on", () => {
    expect(
      readAll(
        '\ufeff#Software: Microsoft Internet Information Services 10.0',
        '#Fields: date time cs-method cs-uri-stem cs-uri-query cs-username sc-status',
        '2020-01-02 03:04:05 GET /café+#1.jpg - - 200',
        '2020-01-02 03:04:05 GET /cut.jpg',
        '#Fields: sc-status cs-host cs-uri-query cs-uri-stem cs-username',
        '206 old.example id=3 /get.aspx CORP\\ann',
        `${START} "GET /a.jpg HTTP/1.1" 200 1`,
      ),
    ).toEqual([
      hit('/caf%C3%A9+%231.jpg', '', { plusIsSpace: true, isSignedIn: false }),
      'unreadable',
      hit('/get.aspx?id=3', 'old.example', { status: 206, isSignedIn: true }),
      hit('/a.jpg'),
    ]);
  });

  it("reads CloudFront's host, type and doubled escapes, as text or JSON", () => {
    const entry = {
      'x-edge-location': 'LHR62-C1',
      'cs-method': 'GET',
      'cs(Host)': 'd1.cloudfront.net',
      'cs-uri-stem': '/a%2520b',
      'sc-status': '200',
      'cs-uri-query': '-',
      'x-host-header': 'old.example',
      'sc-content-type': 'audio/mpeg',
    };
    const lines = [`#Fields: ${Object.keys(entry).join(' ')}`, Object.values(entry).join('\t')];
    const expected = hit('/a%20b', 'old.example', { contentType: 'audio/mpeg' });
    expect(readAll('#Version: 1.0', ...lines, JSON.stringify(entry))).toEqual([expected, expected]);
  });

  it('gives the same request in every format', () => {
    const target = fc.stringMatching(/^\/[\w./~-]{0,40}(\?[\w=&]{2,20})?$/);
    const property = fc.property(target, fc.integer({ min: 200, max: 599 }), (uri, status) => {
      const [stem, query = '-'] = uri.split('?');
      const json = JSON.stringify({ request: { method: 'GET', uri }, status });
      const readings = readAll(
        '#Fields: cs-uri-stem cs-uri-query sc-status',
        `${stem} ${query} ${status}`,
        `${START} "GET ${uri} HTTP/1.1" ${status} 1`,
        json,
        `2020/01/02 03:04:05.000\tINFO\thttp.log.access\thandled request\t${json}`,
      );
      expect(readings).toEqual(Array(4).fill(hit(uri, '', { status })));
    });
    fc.assert(property);
  });

  it('gives only printable addresses, whatever a line holds', () => {
    const property = fc.property(fc.string({ unit: 'binary' }), (text) => {
      const readings = readAll(
        `${START} "GET /${text} HTTP/1.1" 200 1`,
        JSON.stringify({ request: { method: 'GET', uri: `/${text}`, host: text }, status: 200 }),
        '#Fields: cs-host cs-uri-stem',
        `${text} /${text}`,
      );
      for (const { host = '', target = '' } of readings) expect(host + target).toMatch(/^[!-~]*$/);
    });
    fc.assert(property);
  });
});

describe('a log', () => {
  async function linesOf(bytes, size = bytes.length) {
    const chunks = [];
    for (let at = 0; at < bytes.length; at += size) chunks.push(bytes.subarray(at, at + size));
    return (await Readable.from(logLines(Readable.from(chunks))).toArray()).flat();
  }

  it.each([
    ['plain', Buffer.from('/a\n/é\n/c')],
    ['gzipped', gzipSync('/a\n/é\n/c')],
    ['joined', Buffer.concat([Buffer.from('/a\n'), gzipSync('/é\n'), gzipSync('/c')])],
    ['in UTF-16', Buffer.from('\ufeff/a\r\n/é\r\n/c', 'utf16le')],
    ['in big-endian UTF-16', Buffer.from('\ufeff/a\r\n/é\r\n/c', 'utf16le').swap16()],
    ['in UTF-16 without a mark', Buffer.from('/a\n/é\n/c', 'utf16le')],
    ['with CR line ends', Buffer.from('/a\r/é\r/c')],
  ])('reads the same however it is cut: %s', async (_, bytes) => {
    for (let size = 1; size <= bytes.length; size += 1) {
      const hits = (await linesOf(bytes, size)).filter(Boolean).map(readLine);
      expect(hits).toEqual([hit('/a'), hit('/%C3%A9'), hit('/c')]);
    }
  });

  it('is refused rather than read in part', async () => {
    const packed = gzipSync('/a.jpg\n');
    await expect(linesOf(packed.subarray(0, -5))).rejects.toThrow('cut short');
    await expect(linesOf(Buffer.concat([packed, Buffer.from('/b.jpg\n')]))).rejects.toThrow(
      'plain',
    );
  });

  it('keeps only the start of an endless line', async () => {
    const lines = await linesOf(gzipSync(`${'x'.repeat(5_000_000)}\n/a`));
    expect(lines.map(({ length }) => length)).toEqual([MAX_LINE_CHARACTERS, 2]);
  });
});

describe('what is media', () => {
  it('goes by the extension', () => {
    const media = [
      '/a.JPG',
      '/a.svg',
      '/b.mp3',
      '/b.m4v',
      '/c.pdf',
      '/c.docx',
      '/d.tar.gz',
      '/e.txt',
    ];
    const pages = ['/', '/a.jpg/', '/png', '/a.php', '/a.html', '/example.com', '/a.constructor'];
    const others = ['/a.js', '/a.css', '/a.woff2', '/feed.xml', '/robots.txt', '/sitemap.xml.gz'];
    expect([...media, ...pages, ...others].filter(hasMediaExtension)).toEqual(media);
  });

  it.each([
    ['/themes/*', '/Themes/a/b.png?v=1', true],
    ['/themes/*', '/old/themes/b.png', false],
    ['*.woff2', '/a.woff2?v=1', true],
    ['/a*a', '/a', false],
    ['/get?id=*', '/get?a=1&id=2', true],
    ['/get?*', '/get', false],
    ['old.example/*', '/a.png', true],
    ['other.example/*', '/a.png', false],
  ])('the pattern %s on %s gives %s', (pattern, target, expected) => {
    expect(matcherOf([pattern])('old.example:443', parseAddress(target))).toBe(expected);
  });
});

describe('a tally', () => {
  it('adds up exactly however little memory it has, and leaves no file', async () => {
    const directory = scratchDirectory();
    const numbers = fc.array(fc.nat(600), { maxLength: 1500, size: 'max' });
    const property = fc.asyncProperty(numbers, fc.integer({ min: 400, max: 50_000 }), check);
    await fc.assert(property, { numRuns: 8 });
    expect(readdirSync(directory)).toEqual([]);

    async function check(keys, room) {
      const tally = new Tally(directory, room);
      const expected = new Map();
      for (const [n, number] of keys.entries()) {
        const key = `/${number}`;
        tally.add({ key, hits: n, failures: 1, marks: 1 << (n % 8), label: `label ${n}` });
        await tally.makeRoom();
        if (!expected.has(key))
          expected.set(key, { key, hits: 0, failures: 0, marks: 0, label: `label ${n}` });
        expected.get(key).hits += n;
        expected.get(key).failures += 1;
        expected.get(key).marks |= 1 << (n % 8);
      }
      const counts = (await Readable.from(tally.drain()).toArray()).flat();
      await tally.close();
      expect(counts).toHaveLength(expected.size);
      expect(new Map(counts.map((count) => [count.key, count]))).toEqual(expected);
    }
  });
});
