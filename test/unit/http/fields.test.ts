import contentDisposition from 'content-disposition';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cacheFields } from '../../../src/http/cache-policy.js';
import { chooseCoding } from '../../../src/http/content-coding.js';
import { dispositionField } from '../../../src/http/disposition.js';
import { typeTraits } from '../../../src/http/media-type.js';
import { Representation } from '../../../src/http/representation.js';

const NOW = 1_000_000_000;
const EPOCH = 'Thu, 01 Jan 1970 00:00:00 GMT';
const after = (seconds: number) => new Date((NOW + seconds) * 1000).toUTCString();

test.each([
  [{}, 'no-cache', undefined],
  [{ private: true }, 'private, no-cache', undefined],
  [{ maxAge: 60 }, 'public, max-age=60, must-revalidate', after(60)],
  [{ maxAge: 60, immutable: true }, 'public, max-age=60, immutable', after(60)],
  [{ maxAge: 60, private: true }, 'private, max-age=60, must-revalidate', after(60)],
  [{ maxAge: Infinity }, 'public, max-age=2147483648, must-revalidate', after(2 ** 31)],
  [{ maxAge: 0, immutable: true }, 'no-cache, no-store, must-revalidate', EPOCH],
  [
    { maxAge: 60, private: true, immutable: true, freshUntil: NOW + 9 },
    'private, max-age=9, must-revalidate',
    after(9),
  ],
  [
    { maxAge: 60, private: true, freshUntil: NOW - 1 },
    'private, no-cache, no-store, must-revalidate',
    EPOCH,
  ],
])('the cache policy %j is %s', (policy, control, expires) => {
  expect(cacheFields(policy, NOW)).toEqual([
    'Cache-Control',
    control,
    ...(expires === EPOCH ? ['Pragma', 'no-cache'] : []),
    ...(expires ? ['Expires', expires] : []),
  ]);
});

test.each([
  ['gzip, deflate, br, zstd', 'br'],
  ['gzip', 'gzip'],
  ['X-GZIP', 'gzip'],
  ['br;q=0.5, gzip; q=0.8', 'gzip'],
  ['br;q=0, *', 'gzip'],
  ['*', 'br'],
  ['gzip;q=0.1', 'gzip'],
  ['gzip;q=0', undefined],
  ['gzip;q=lots', undefined],
  ['gzip;q=0.5, identity', undefined],
  ['identity;q=1, *;q=0', undefined],
  ['deflate', undefined],
  ['', undefined],
  [undefined, undefined],
])('Accept-Encoding %j chooses %s', (accepted, coding) => {
  expect(chooseCoding({ 'accept-encoding': accepted })).toBe(coding);
  expect(chooseCoding({ 'accept-encoding': accepted, range: 'bytes=0-' })).toBeUndefined();
});

test.each([
  ['image/png', 'inline passive'],
  ['video/3gpp', 'inline passive'],
  ['application/pdf', 'inline passive'],
  ['Text/Plain; charset=utf-8', 'inline passive compressible'],
  ['text/vtt', 'inline passive compressible'],
  ['application/x-subrip', 'inline passive compressible'],
  ['image/svg+xml', 'inline compressible'],
  ['IMAGE/SVG+XML ; charset=utf-8', 'inline compressible'],
  ['image/other+xml', 'compressible'],
  ['text/html', 'compressible'],
  ['text/plain;a=b,text/html', 'compressible'],
  ['application/xhtml+xml', 'compressible'],
  ['application/json', 'compressible'],
  ['application/zip', ''],
  ['multipart/x-mixed-replace', ''],
])('%s is %j', (type, expected) => {
  const traits = Object.entries(typeTraits(type)).filter(([, holds]) => holds);
  expect(traits.map(([name]) => name).join(' ')).toBe(expected);
});

test.each([
  [undefined, 'inline'],
  ['a b.txt', 'inline; filename="a b.txt"'],
  ['say "hi".txt', `inline; filename="say _hi_.txt"; filename*=UTF-8''say%20%22hi%22.txt`],
  ['a\r\nb', `inline; filename="a__b"; filename*=UTF-8''a%0D%0Ab`],
  ['50%25.txt', `inline; filename="50_25.txt"; filename*=UTF-8''50%2525.txt`],
  ['café.txt', `inline; filename="cafe.txt"; filename*=UTF-8''caf%C3%A9.txt`],
  ['猫.png', `inline; filename="_.png"; filename*=UTF-8''%E7%8C%AB.png`],
  ['../a\\b\ud800', 'inline; filename=".._a_b_"'],
])('the name %j is sent as %s', (name, field) => {
  expect(dispositionField('inline', name)).toBe(field);
});

test('any name gives an ASCII field from which a client recovers it', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'binary', minLength: 1 }), (name) => {
      const field = dispositionField('attachment', name);
      expect(field).toMatch(/^[ -~]+$/);
      expect(contentDisposition.parse(field).parameters.filename).toBe(name.replace(/[/\\]/g, '_'));
    }),
  );
});

test.each([
  [{ size: -1 }, {}, /size/],
  [{ size: 1.5 }, {}, /size/],
  [{ etag: 'two words' }, {}, /ETag/],
  [{ lastModified: new Date('never') }, {}, /lastModified/],
  [{}, { type: 'text/plain\r\nSet-Cookie: a=b' }, /type/],
  [{}, { maxAge: NaN }, /maxAge/],
])('a representation of %j with %j is refused', (content, presentation, message) => {
  const open = () => ({ kind: 'buffer' as const, buffer: Buffer.alloc(1) });
  expect(() => new Representation({ size: 1, open, ...content }, presentation)).toThrow(message);
});
