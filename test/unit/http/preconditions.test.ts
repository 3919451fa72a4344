import { describe, expect, test } from 'vitest';
import { parseHttpDate } from '../../../src/http/http-date.js';
import { evaluatePreconditions, ifRangeHolds } from '../../../src/http/preconditions.js';
import { type RequestFields, requestFields } from '../../../src/http/request-fields.js';

const SECONDS = 784_111_777;
const SAME = 'Sun, 06 Nov 1994 08:49:37 GMT';
const EARLIER = 'Sun, 06 Nov 1994 08:49:36 GMT';
const LATER = 'Sun, 06 Nov 1994 08:49:38 GMT';
const strong = { etag: '"a"', modified: SECONDS };
const weak = { etag: 'W/"a"', modified: SECONDS };
const unknown = { etag: undefined, modified: undefined };

describe('HTTP dates', () => {
  const now = Date.UTC(2026, 0, 1);
  test.each([
    [SAME, SECONDS],
    ['Sunday, 06-Nov-94 08:49:37 GMT', SECONDS],
    ['Sun Nov  6 08:49:37 1994', SECONDS],
    ['Wednesday, 01-Jan-76 00:00:00 GMT', Date.UTC(2076, 0, 1) / 1000],
    ['Saturday, 01-Jan-77 00:00:00 GMT', Date.UTC(1977, 0, 1) / 1000],
    ['Thu, 29 Feb 2024 00:00:00 GMT', Date.UTC(2024, 1, 29) / 1000],
    ['Sat, 31 Dec 2016 23:59:60 GMT', Date.UTC(2017, 0, 1) / 1000],
    ['Mon, 01 Jan 0001 00:00:00 GMT', -62_135_596_800],
    ['Wed, 29 Feb 2023 00:00:00 GMT', undefined],
    ['Sun, 00 Nov 1994 08:49:37 GMT', undefined],
    ['Sun, 06 Nov 1994 24:00:00 GMT', undefined],
    ['Sun, 06 Nov 1994 08:49:37 +0000', undefined],
    ['sun, 06 nov 1994 08:49:37 gmt', undefined],
    ['1994-11-06T08:49:37Z', undefined],
    [`${SAME}, ${SAME}`, undefined],
    ['', undefined],
  ])('%j is %s', (text, seconds) => {
    expect(parseHttpDate(text, now)).toBe(seconds);
  });
});

describe('preconditions', () => {
  test.each<[RequestFields, string]>([
    [{}, 'proceed'],
    [{ 'if-match': '"b", "a"' }, 'proceed'],
    [{ 'if-match': '*' }, 'proceed'],
    [{ 'if-match': '"b"' }, 'failed'],
    [{ 'if-match': 'W/"a"' }, 'failed'],
    [{ 'if-match': 'a' }, 'failed'],
    [{ 'if-match': '' }, 'failed'],
    [{ 'if-none-match': '"a"' }, 'not-modified'],
    [{ 'if-none-match': 'W/"a"' }, 'not-modified'],
    [{ 'if-none-match': '*' }, 'not-modified'],
    [{ 'if-none-match': ', "x,y" ,W/"z",\t"a" ,' }, 'not-modified'],
    [{ 'if-none-match': '"x,*,y"' }, 'proceed'],
    [{ 'if-none-match': '"a"b' }, 'proceed'],
    [{ 'if-none-match': '"A"' }, 'proceed'],
    [{ 'if-modified-since': SAME }, 'not-modified'],
    [{ 'if-modified-since': LATER }, 'not-modified'],
    [{ 'if-modified-since': EARLIER }, 'proceed'],
    [{ 'if-modified-since': 'today' }, 'proceed'],
    [{ 'if-unmodified-since': SAME }, 'proceed'],
    [{ 'if-unmodified-since': EARLIER }, 'failed'],
    [{ 'if-unmodified-since': 'today' }, 'proceed'],
    [{ 'if-match': '"a"', 'if-unmodified-since': EARLIER }, 'proceed'],
    [{ 'if-none-match': '"b"', 'if-modified-since': SAME }, 'proceed'],
    [{ 'if-none-match': '"a"', 'if-modified-since': EARLIER }, 'not-modified'],
    [{ 'if-match': '"b"', 'if-none-match': '"a"' }, 'failed'],
    [{ 'if-unmodified-since': EARLIER, 'if-none-match': '"a"' }, 'failed'],
  ])('%j gives %s', (fields, verdict) => {
    expect(evaluatePreconditions(fields, strong)).toBe(verdict);
  });

  test.each([
    [weak, { 'if-match': 'W/"a"' }, 'failed'],
    [weak, { 'if-match': '"a"' }, 'failed'],
    [weak, { 'if-none-match': '"a"' }, 'not-modified'],
    [unknown, { 'if-match': '"a"' }, 'failed'],
    [unknown, { 'if-match': '*' }, 'proceed'],
    [unknown, { 'if-none-match': '"a"' }, 'proceed'],
    [unknown, { 'if-none-match': '*' }, 'not-modified'],
    [unknown, { 'if-modified-since': LATER }, 'proceed'],
    [unknown, { 'if-unmodified-since': EARLIER }, 'proceed'],
  ])('with validators %j, %j gives %s', (validators, fields, verdict) => {
    expect(evaluatePreconditions(fields, validators)).toBe(verdict);
  });

  test('a date sent on two lines is ignored', () => {
    const raw = ['If-Modified-Since', SAME, 'Host', 'x', 'if-modified-since', SAME];
    const fields = requestFields({ 'if-modified-since': SAME }, raw);
    expect(evaluatePreconditions(fields, strong)).toBe('proceed');
  });
});

test.each([
  [undefined, strong, true],
  ['"a"', strong, true],
  [SAME, strong, true],
  ['"b"', strong, false],
  ['W/"a"', strong, false],
  ['*', strong, false],
  [EARLIER, strong, false],
  [LATER, strong, false],
  ['W/"a"', weak, false],
  [SAME, weak, false],
  ['nonsense', unknown, false],
])('If-Range %j against %j is %s', (field, validators, holds) => {
  expect(ifRangeHolds(field, validators)).toBe(holds);
});
