import { describe, expect, it } from 'vitest';
import {
  HEAD_BYTES,
  declaredType,
  resolveContentType,
  typeByName,
} from '../../../../src/files/content/content-type.js';
import { bitmap, icon, twoTone } from '../../../support/pictures.js';

const sniff = (bytes: Buffer | string, name = 'file') =>
  resolveContentType({ name, head: Buffer.from(bytes).subarray(0, HEAD_BYTES) });

describe('a declared type', () => {
  it.each([
    [' Image/JPEG ', 'image/jpeg'],
    ['video/mp4; codecs="avc1"', 'video/mp4'],
    ['audio/x-m4a', 'audio/mp4'],
    ['text/plain;charset=UTF-8', 'text/plain'],
    ['text/csv; charset="Windows-1252"', 'text/csv; charset=windows-1252'],
    ['text/plain; charset=a\r\nSet-Cookie: b', 'text/plain'],
  ])('%j is kept as %j', (text, type) => expect(declaredType(text)).toBe(type));

  it.each([
    '',
    'x-audio/mp3',
    'application/octet-stream',
    'binary/octet-stream',
    'application/force-download',
    'application/x-www-form-urlencoded',
    'multipart/form-data; boundary=x',
    '*/*',
    'image',
    'constructor',
    'image/png, text/html',
  ])('%j counts as none', (text) => expect(declaredType(text)).toBeNull());
});

describe('the type by name', () => {
  it.each([
    ['a.MP4', 'video/mp4'],
    ['a.m4v', 'video/mp4'],
    ['a.m4a', 'audio/mp4'],
    ['a.3gp', 'video/3gpp'],
    ['a.mp3', 'audio/mpeg'],
    ['a.flac', 'audio/flac'],
    ['a.jfif', 'image/jpeg'],
    ['a.en.vtt', 'text/vtt'],
    ['a.srt', 'application/x-subrip'],
    ['png', null],
    ['a.bin', null],
    ['download.php', null],
    ['a.constructor', null],
  ])('of %s is %s', (name, type) => expect(typeByName(name)).toBe(type));
});

describe('a declared type that the bytes contradict', async () => {
  const png = await twoTone(8, 8).png().toBuffer();
  const mp4 = Buffer.from('\0\0\0\x18ftypmp42\0\0\0\0mp42isom', 'latin1');
  const svg = '<svg xmlns="http://www.w3.org/2000/svg"/>';

  it.each([
    ['a.png', 'audio/mpeg', png, 'image/png'],
    ['a.png', 'text/html', png, 'image/png'],
    ['a.m4a', 'audio/mpeg', mp4, 'audio/mp4'],
    ['a.mp4', 'audio/mp4', mp4, 'audio/mp4'],
    ['getimage.exe', undefined, png, 'image/png'],
    ['show.php', 'text/html', png, 'image/png'],
    ['a', 'image/gif', png, 'image/gif'],
    ['a.png', 'image/gif', 'no picture', 'image/gif'],
    ['list.php', 'text/csv', 'GIF,JPEG,PNG', 'text/csv'],
    ['a.svg', 'text/plain', svg, 'text/plain'],
    ['a.svg', 'image/png', svg, 'image/png'],
    ['a.php', 'image/png', svg, 'image/png'],
  ])('case %#: %s declared %s', async (name, declared, bytes, type) => {
    expect(await resolveContentType({ name, declared, head: Buffer.from(bytes) })).toBe(type);
  });
});

describe('the charset', () => {
  const latin = Buffer.from('café', 'latin1');

  it.each([
    ['a.txt', undefined, 'café', 'text/plain'],
    ['a.txt', undefined, '写'.repeat(30_000), 'text/plain'],
    ['a.txt', undefined, latin, 'text/plain; charset=unknown-8bit'],
    ['a.txt', 'text/html; charset=Shift_JIS', latin, 'text/plain; charset=shift_jis'],
    ['a.txt', 'text/plain; charset=iso-8859-1', '\uFEFFcafé', 'text/plain'],
    ['a.csv', undefined, Buffer.from('\uFEFFa', 'utf16le'), 'text/csv; charset=utf-16le'],
    ['a.srt', 'text/plain; charset=koi8-r', latin, 'application/x-subrip; charset=koi8-r'],
    ['a.mp3', 'audio/mpeg; charset=koi8-r', latin, 'audio/mpeg'],
  ])('case %#: of %s sent as %s', async (name, sent, bytes, type) => {
    const head = Buffer.from(bytes).subarray(0, HEAD_BYTES);
    expect(await resolveContentType({ name, sent, head })).toBe(type);
  });
});

describe('the type of a file', () => {
  it('is the declared one, else by extension, else by content', async () => {
    const head = await twoTone(8, 8).png().toBuffer();
    const typeOf = (name: string, declared?: string) =>
      resolveContentType({ declared, name, head });
    expect(await typeOf('a.gif', 'image/webp')).toBe('image/webp');
    expect(await typeOf('a.gif', 'x-image/webp')).toBe('image/gif');
    expect(await typeOf('a')).toBe('image/png');
  });

  it.each(['jpeg', 'png', 'gif', 'webp', 'avif', 'tiff'] as const)(
    'shows in a %s',
    async (format) => {
      expect(await sniff(await twoTone(16, 16).toFormat(format).toBuffer())).toBe(
        `image/${format}`,
      );
    },
  );

  it('shows in a TIFF whose directory lies past the head', async () => {
    const tiff = await twoTone(400, 400).tiff({ compression: 'none' }).toBuffer();
    expect(await sniff(tiff)).toBe('image/tiff');
  });

  it('shows in a bitmap, an icon, a PDF and subtitles', async () => {
    expect(await sniff(bitmap(4, 4))).toBe('image/bmp');
    expect(await sniff(await icon(16))).toBe('image/x-icon');
    expect(await sniff('%PDF-1.4\n')).toBe('application/pdf');
    expect(await sniff('\uFEFFWEBVTT\n\n')).toBe('text/vtt');
  });

  it.each([
    '<svg xmlns="http://www.w3.org/2000/svg"/>',
    '\uFEFF<?xml version="1.0"?>\n<!-- <a> -->\n<!DOCTYPE svg [<!ENTITY a "b">]>\n<s:svg>',
    Buffer.from('\uFEFF<svg>', 'utf16le'),
    Buffer.from('\uFEFF<svg>', 'utf16le').swap16(),
  ])('shows in SVG %#', async (text) => expect(await sniff(text)).toBe('image/svg+xml'));

  it.each(['', 'BMW and other makes of car, a list', '<html><svg></svg></html>', '<svgx>'])(
    'is not guessed for %j',
    async (text) => expect(await sniff(text)).toBe('application/octet-stream'),
  );
});
