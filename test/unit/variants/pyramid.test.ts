import fc from 'fast-check';
import { expect, test } from 'vitest';
import { levelsOf, patchFor, TILE_SIDE } from '../../../src/variants/pyramid/layout.js';

const span = fc.integer({ min: 1, max: 9000 }).chain((whole) =>
  fc.tuple(fc.nat(whole - 1), fc.nat(whole - 1), fc.nat(whole)).map(([a, b, asked]) => ({
    whole,
    start: Math.min(a, b),
    length: Math.abs(a - b) + 1,
    asked: 1 + (asked % (Math.abs(a - b) + 1)),
  })),
);

test('any region is cut from tiles that exist, in the right place and with enough detail', () => {
  const property = fc.property(span, span, (x, y) => {
    const picture = { width: x.whole, height: y.whole };
    const region = { left: x.start, top: y.start, width: x.length, height: y.length };
    const { rowStarts, columns, box } = patchFor(picture, region, {
      width: x.asked,
      height: y.asked,
    });
    const level = levelsOf(picture).findLast(({ firstTile }) => firstTile <= rowStarts[0])!;
    const first = rowStarts[0] - level.firstTile;
    for (const [axis, tile, count, offset, length, extent] of [
      [x, first % level.columns, columns, box.left, box.width, level.width],
      [y, Math.floor(first / level.columns), rowStarts.length, box.top, box.height, level.height],
    ] as const) {
      const from = tile * TILE_SIDE + offset;
      expect(Math.ceil((offset + length) / TILE_SIDE)).toBe(count);
      expect(from + length).toBeLessThanOrEqual(extent);
      expect(Math.abs(from - axis.start / level.scale)).toBeLessThanOrEqual(1);
      expect(length).toBeGreaterThanOrEqual(Math.max(1, axis.asked - 1));
    }
  });
  fc.assert(property, { numRuns: 500 });
});
