import fc from 'fast-check';
import { expect, test } from 'vitest';
import { partialBody } from '../../../src/http/body-plan.js';
import { type ByteRange, MAX_RANGES, selectRanges } from '../../../src/http/range.js';

function select(field: string, size: number): string {
  const selection = selectRanges(field, size);
  if (selection.kind !== 'ranges') return selection.kind;
  return selection.ranges.map(({ start, end }) => `${start}-${end}`).join(',');
}

const HUGE = '9'.repeat(400);

test.each([
  ['bytes=0-0', '0-0'],
  ['bytes=10-', '10-99'],
  ['bytes=-10', '90-99'],
  ['bytes=-1000', '0-99'],
  ['bytes=90-1000', '90-99'],
  ['bytes=007-009', '7-9'],
  ['BYTES=1-2', '1-2'],
  [`bytes=1-${HUGE}`, '1-99'],
  [`bytes=-${HUGE}`, '0-99'],
  ['bytes=,1-2 ,\t5-6,,', '1-2,5-6'],
  ['bytes=50-59,0-9', '50-59,0-9'],
  ['bytes=0-9,10-19', '0-19'],
  ['bytes=80-89,0-9,70-85', '70-89,0-9'],
  ['bytes=0-50,10-20', '0-50'],
  ['bytes=200-300,5-6', '5-6'],
  ['bytes=100-', 'unsatisfiable'],
  ['bytes=-0', 'unsatisfiable'],
  [`bytes=${HUGE}-`, 'unsatisfiable'],
  ['bytes=100-101,200-', 'unsatisfiable'],
  ['bytes=5-4', 'whole'],
  ['bytes=0-1,5-4', 'whole'],
  ['bytes=', 'whole'],
  ['bytes=-', 'whole'],
  ['bytes=1', 'whole'],
  ['bytes=1 - 2', 'whole'],
  ['bytes=0x1-0x2', 'whole'],
  ['bytes=1e1-', 'whole'],
  ['bytes=--5', 'whole'],
  ['bytes=0-1, bytes=2-3', 'whole'],
  ['items=0-1', 'whole'],
])('%.40s of 100 bytes selects %s', (field, expected) => {
  expect(select(field, 100)).toBe(expected);
});

test('offsets past 4 GiB stay exact', () => {
  expect(select('bytes=4294967297-', 2 ** 33)).toBe('4294967297-8589934591');
});

test('an empty file is sent whole', () => {
  expect(select('bytes=0-1023', 0)).toBe('whole');
});

test('ranges are counted before they are merged', () => {
  const repeated = (count: number) => `bytes=${Array(count).fill('0-9').join(',')}`;
  expect(select(repeated(MAX_RANGES), 100)).toBe('0-9');
  expect(select(repeated(MAX_RANGES + 1), 100)).toBe('whole');
});

test('every byte asked for is selected exactly once', () => {
  const pair = fc.tuple(fc.nat(120), fc.nat(30)).map(([start, more]) => [start, start + more]);
  const offsets = (start: number, end: number) =>
    Array.from({ length: end - start + 1 }, (_, index) => start + index);

  fc.assert(
    fc.property(fc.array(pair, { minLength: 1 }), (pairs) => {
      const selection = selectRanges(`bytes=${pairs.map((ends) => ends.join('-')).join()}`, 100);
      const ranges = selection.kind === 'ranges' ? selection.ranges : [];
      const selected = ranges.flatMap(({ start, end }) => offsets(start, end));
      const asked = new Set(pairs.flatMap(([start, end]) => offsets(start!, end!)));
      expect(selected.sort()).toEqual([...asked].filter((offset) => offset < 100).sort());
    }),
  );
});

test('parts that would dwarf the file are refused', () => {
  const ranges = Array.from({ length: 50 }, (_, index) => ({ start: 2 * index, end: 2 * index }));
  expect(partialBody('text/plain', 100, ranges as [ByteRange])).toBeUndefined();
  expect(partialBody('text/plain', 100_000, ranges as [ByteRange])?.parts).toHaveLength(50);
});
