import { Problem } from '../platform/errors/problem.js';

const MAX_PAGE = 1_000_000;
const FORMAT_NAMES = ['jpeg', 'png', 'webp', 'avif', 'auto'] as const;

/** What a URL or a preset asks for. */
export interface VariantOptions {
  width?: number;
  height?: number;
  fit?: 'cover' | 'contain' | 'inside';
  quality?: number;
  format?: (typeof FORMAT_NAMES)[number];
  /** Counted from 1. */
  page?: number;
}

export interface VariantRules {
  imageWidths: readonly number[];
  imageQualities: readonly number[];
  imagePresets: Readonly<Record<string, VariantOptions>>;
}

export type Query = Pick<URLSearchParams, 'getAll'>;

/** The next allowed step. A short list of steps bounds how many variants one picture can have. */
export function roundUp(value: number, steps: readonly number[]): number {
  return Math.min(Math.max(...steps), ...steps.filter((step) => step >= value));
}

function wholeNumber(text: string, max: number, steps?: readonly number[]): number | undefined {
  const value = /^\d+$/.test(text) ? Number(text) : 0;
  if (value < 1 || value > max) return undefined;
  return steps ? roundUp(value, steps) : value;
}

export function formatNamed(text: string): VariantOptions['format'] {
  const name = text.toLowerCase();
  return name === 'jpg' ? 'jpeg' : FORMAT_NAMES.find((format) => format === name);
}

/**
 * The options in a query, or `null` when it has none. `lenient` ignores what would be refused, for
 * old links whose parameters meant something else to the old server.
 */
export function parseVariantOptions(
  query: Query,
  rules: VariantRules,
  lenient = false,
): VariantOptions | null {
  function refuse(detail: string): void {
    if (!lenient) throw new Problem('invalid_variant', detail);
  }

  function option<Value>(
    names: [string, ...string[]],
    parse: (text: string) => Value | undefined,
    expected: string,
  ): Value | undefined {
    const texts = names.flatMap((name) => query.getAll(name));
    const values = new Set(texts.map(parse));
    if (values.has(undefined)) refuse(`Give ${names[0]} as ${expected}.`);
    values.delete(undefined);
    if (values.size > 1) refuse(`Give ${names.join(' or ')} only once.`);
    return [...values][0];
  }

  const { imageWidths, imageQualities, imagePresets } = rules;
  const width = option(
    ['width', 'w'],
    (text) => wholeNumber(text, Infinity, imageWidths),
    'a whole number of pixels above 0',
  );
  const quality = option(
    ['quality', 'q'],
    (text) => wholeNumber(text, 100, imageQualities),
    'a whole number from 1 to 100',
  );
  const format = option(['format'], formatNamed, 'jpeg, png, webp, avif or auto');
  const preset = option(
    ['preset'],
    (name) => (Object.hasOwn(imagePresets, name) ? imagePresets[name] : undefined),
    `one of the configured names (${Object.keys(imagePresets).join(', ')})`,
  );
  const page = option(
    ['page'],
    (text) => wholeNumber(text, MAX_PAGE),
    'a whole number, counted from 1',
  );

  if (!preset)
    return (width ?? quality ?? format ?? page) ? { width, quality, format, page } : null;
  if (width) refuse('A preset sets its own size. Give either preset or width.');
  return { ...preset, quality: quality ?? preset.quality, format: format ?? preset.format, page };
}
