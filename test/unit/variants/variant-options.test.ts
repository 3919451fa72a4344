import { describe, expect, it } from 'vitest';
import { candidateFormats } from '../../../src/variants/formats.js';
import { parseVariantOptions, type VariantRules } from '../../../src/variants/variant-options.js';

const rules: VariantRules = {
  imageWidths: [640, 64, 128],
  imageQualities: [50, 75, 90],
  imagePresets: { thumb: { width: 100, height: 100, format: 'webp' } },
};
const parse = (query: string, lenient = false) =>
  parseVariantOptions(new URLSearchParams(query), rules, lenient);

describe('picture options', () => {
  it.each([
    ['', null],
    ['v=1&height=9&download', null],
    ['width=64', { width: 64 }],
    ['w=65', { width: 128 }],
    ['w=99999999999999999999', { width: 640 }],
    ['w=100&width=128', { width: 128 }],
    ['q=1', { quality: 50 }],
    ['quality=100', { quality: 90 }],
    ['format=JPG', { format: 'jpeg' }],
    ['preset=thumb', { width: 100, height: 100, format: 'webp' }],
    ['preset=thumb&format=auto&q=60', { width: 100, height: 100, format: 'auto', quality: 75 }],
  ])('%j means %j', (query, options) => expect(parse(query)).toEqual(options));

  it.each([
    ...['0', '-5', '1.5', '1e3', '0x10', '', 'wide', '64px'].map((text) => `width=${text}`),
    'q=0',
    'q=101',
    'format=bmp',
    'preset=hero',
    'preset=constructor',
  ])('%s is refused, or ignored on an old link', (query) => {
    expect(() => parse(query)).toThrow(expect.objectContaining({ code: 'invalid_variant' }));
    expect(parse(query, true)).toBeNull();
  });

  it('refuses options that contradict each other', () => {
    expect(() => parse('w=64&w=640')).toThrow('only once');
    expect(() => parse('preset=thumb&w=64')).toThrow('either preset or width');
  });

  it('keeps the good options of an old link', () => {
    expect(parse('w=64&format=original&q=cats', true)).toEqual({ width: 64 });
  });
});

describe('format=auto', () => {
  it.each([
    ['image/avif,image/webp,image/*,*/*;q=0.8', 'avif'],
    ['Image/WebP', 'webp'],
    ['image/avif;q=0, image/webp', 'webp'],
    ['image/avif; q=0.5, image/webp', 'webp'],
    ['image/webp;q=0.000', 'jpeg'],
    ['image/*,*/*', 'jpeg'],
    [undefined, 'jpeg'],
  ])('with Accept: %s prefers %s', (accept, format) => {
    expect(candidateFormats('image/webp', 'auto', accept)[0]).toBe(format);
  });
});
