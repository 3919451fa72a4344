import { isIP } from 'node:net';
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { z } from 'zod';

/** Turns a setting's text into its value, or throws an error that says what was expected. */
export type Parser<T> = (text: string) => T;

export const anyText: Parser<string> = (text) => text;

export const path: Parser<string> = (text) => resolve(text);

export function optional<T>(parse: Parser<T>): Parser<T | null> {
  return (text) => (text === '' ? null : parse(text));
}

export function list<T>(parse: Parser<T>): Parser<T[]> {
  return (text) =>
    text
      .split(',')
      .map((item) => item.trim())
      .filter((item) => item !== '')
      .map(parse);
}

export function integer(min: number, max = Number.MAX_SAFE_INTEGER): Parser<number> {
  return (text) => {
    const value = /^\d+$/.test(text) ? Number(text) : NaN;
    if (value >= min && value <= max) return value;
    const bounds = max === Number.MAX_SAFE_INTEGER ? `${min} or more` : `from ${min} to ${max}`;
    throw new Error(`expected a whole number, ${bounds}, but got "${text}"`);
  };
}

/** `auto` leaves one core to the first process, and stops at four since each takes memory. */
export const processCount: Parser<number> = (text) =>
  text === 'auto' ? Math.max(1, Math.min(availableParallelism() - 1, 4)) : integer(0, 64)(text);

export function ascendingIntegers(min: number, max: number): Parser<number[]> {
  return (text) => {
    const values = [...new Set(list(integer(min, max))(text))].sort((a, b) => a - b);
    if (values.length === 0) throw new Error('expected at least one number');
    return values;
  };
}

export function oneOf<const T extends string>(...choices: T[]): Parser<T> {
  return (text) => {
    const choice = choices.find((candidate) => candidate === text.toLowerCase());
    if (choice !== undefined) return choice;
    throw new Error(`expected one of ${choices.join(', ')}, but got "${text}"`);
  };
}

export const boolean: Parser<boolean> = (text) =>
  ['true', '1'].includes(oneOf('true', 'false', '1', '0')(text));

export const byteSize: Parser<number> = (text) => {
  const match = /^(\d+)\s*(?:([kmgt])i?)?b?$/i.exec(text);
  if (!match) throw new Error(`expected a size such as 1048576, 64MiB or 2GiB, but got "${text}"`);
  return Number(match[1]) * 1024 ** ' kmgt'.indexOf(match[2]?.toLowerCase() ?? ' ');
};

const UNIT_SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400 };

/** Gives milliseconds. */
export const duration: Parser<number> = (text) => {
  const [, count, unit = ''] = /^([1-9]\d{0,6})\s*([smhd])$/.exec(text) ?? [];
  const seconds = UNIT_SECONDS[unit];
  if (!seconds) throw new Error(`expected a time such as 30d, 12h or 90m, but got "${text}"`);
  return Number(count) * seconds * 1000;
};

export const token: Parser<string> = (text) => {
  if (text.length < 16) throw new Error('expected 16 characters or more');
  if (!/^[\x21-\x7e]+$/.test(text)) throw new Error('expected ASCII characters without spaces');
  return text;
};

export const httpUrl: Parser<string> = (text) => {
  const url = URL.parse(text);
  if (!url || !/^https?:$/.test(url.protocol) || url.search || url.hash || url.username) {
    throw new Error('expected an http or https URL without a query, a fragment or a user name');
  }
  return url.href.replace(/\/+$/, '');
};

/** As a browser writes it in `Origin`, or `*` for any. */
export const origin: Parser<string> = (text) => {
  if (text === '*') return text;
  const url = /^https?:\/\/[^/*@?#]+\/?$/i.test(text) ? URL.parse(text) : null;
  if (url) return url.origin;
  throw new Error(`expected an origin such as https://example.org, or *, but got "${text}"`);
};

export const ipRange: Parser<string> = (text) => {
  const [, address = '', bits = '1'] = /^([^/%]+)(?:\/([1-9]\d*))?$/.exec(text) ?? [];
  const family = isIP(address);
  if (family !== 0 && Number(bits) <= (family === 4 ? 32 : 128)) return text;
  throw new Error(`expected an IP address, or a range such as 10.0.0.0/8, but got "${text}"`);
};

export const postgresUrl: Parser<string> = (text) => {
  if (/^postgres(ql)?:\/\//.test(text)) return text;
  throw new Error('expected a URL that starts with postgres://');
};

export const hostAndPort: Parser<string> = (text) => {
  if (!/[/@*?#\s]/.test(text) && URL.canParse(`http://${text}`)) return text.toLowerCase();
  throw new Error(`expected a host or host:port, such as old.example.org, but got "${text}"`);
};

export const roots: Parser<Map<string, string>> = (text) => {
  const directories = new Map<string, string>();
  for (const pair of list(anyText)(text)) {
    const [, name, directory] = /^([\w.-]+)\s*=\s*(.+)$/.exec(pair) ?? [];
    if (!name || !directory) throw new Error(`expected name=directory, but got "${pair}"`);
    if (directories.has(name)) throw new Error(`the root "${name}" is named twice`);
    directories.set(name, resolve(directory));
  }
  return directories;
};

const presetSchema = z.strictObject({
  width: z.int().min(1).max(16_000),
  height: z.int().min(1).max(16_000).optional(),
  fit: z.enum(['cover', 'contain', 'inside']).optional(),
  quality: z.int().min(1).max(100).optional(),
  format: z.enum(['jpeg', 'png', 'webp', 'avif', 'auto']).optional(),
});

export type ImagePreset = z.infer<typeof presetSchema>;

export const imagePresets: Parser<Record<string, ImagePreset>> = (text) => {
  const result = z.record(z.string().regex(/^[\w-]+$/), presetSchema).safeParse(JSON.parse(text));
  if (!result.success) throw new Error(z.prettifyError(result.error));
  return { thumb: { width: 256, height: 256, fit: 'cover' }, ...result.data };
};
