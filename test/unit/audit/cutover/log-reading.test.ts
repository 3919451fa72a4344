import { readdirSync } from 'node:fs';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readLine } from '../../../../src/audit/cutover/log-line.js';
import { logLines, MAX_LINE_CHARACTERS } from '../../../../src/audit/cutover/log-lines.js';
import { hasMediaExtension, matcherOf } from '../../../../src/audit/cutover/media-rules.js';
import { Tally } from '../../../../src/audit/cutover/tally.js';
import { parseAddress } from '../../../../src/files/aliases/address.js';
import { scratchDirectory } from '../../../support/scratch.js';

const START = '192.0.2.7 - - [10/Oct/2020:13:55:36 -0700]';
const hit = (target, host = '') => ({ host, target });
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
    [`${START} "GET /a.jpg HTTP/1.1" 404 200`, 'unanswered'],
    [`${START} "GET /a.jpg HTTP/1.1" 301 1`, 'unanswered'],
    [`${START} "POST /a.jpg HTTP/1.1" 200 1`, 'unanswered'],
    [`${START} "\\x16\\x03\\x01" 400 0 "-" "GET /a.jpg" 200 `, 'unreadable'],
    [`${START} "GET /a.jpg HTT`, 'unreadable'],
    ['# a comment', 'unreadable'],
    [' \r', 'blank'],
  ])('%s', (line, reading) => {
    expect(readLine(asBytes(line))).toEqual(reading);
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
  ])('reads the same however it is cut: %s', async (_, bytes) => {
    for (let size = 1; size <= bytes.length; size += 1) {
      const hits = (await linesOf(bytes, size)).map(readLine);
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
        tally.add(key, n, `label ${n}`);
        await tally.makeRoom();
        if (!expected.has(key)) expected.set(key, { key, hits: 0, label: `label ${n}` });
        expected.get(key).hits += n;
      }
      const counts = (await Readable.from(tally.drain()).toArray()).flat();
      await tally.close();
      expect(counts).toHaveLength(expected.size);
      expect(new Map(counts.map((count) => [count.key, count]))).toEqual(expected);
    }
  });
});
