import { execFile } from 'node:child_process';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Xml10Filter } from '../../../../src/ingest/xml/xml10-filter.js';
import { cut, read } from '../../../support/read-manifest.js';

const SEEDED = { seed: 20_090_612, numRuns: 300 };
const sizes = fc.array(fc.integer({ min: 1, max: 50 }), { minLength: 1, maxLength: 4 });

/** The `Char` production of XML 1.0. */
const isXmlChar = (code: number): boolean =>
  [0x9, 0xa, 0xd].includes(code) ||
  (code >= 0x20 && code <= 0xd7ff) ||
  (code >= 0xe000 && code <= 0xfffd) ||
  code >= 0x10000;
const xmlChars = (input: string): string =>
  [...input].filter((character) => isXmlChar(character.codePointAt(0) ?? 0)).join('');

describe('Xml10Filter', () => {
  const filtered = (chunks: Iterable<string | Buffer>, filter = new Xml10Filter()) =>
    text(Readable.from(chunks).pipe(filter));

  test('passes exactly the characters of XML 1.0, out of all Unicode', async () => {
    const all = Array.from({ length: 0x110000 }, (_, code) => String.fromCodePoint(code)).join('-');
    const filter = new Xml10Filter();
    expect((await filtered([all], filter)) === xmlChars(all)).toBe(true);
    expect(filter.removed).toBe(29 + 2048 + 2);
  });

  test('keeps a pair that straddles chunks, and drops lone halves', async () => {
    const unit = fc.constantFrom('a', '\0', '\ud83d', '\ude00', '\uffff', '\r');
    const chunks = fc.array(fc.string({ unit, maxLength: 3 }));
    await fc.assert(
      fc.asyncProperty(chunks, async (pieces) => {
        expect(await filtered(pieces)).toBe(xmlChars(pieces.join('')));
      }),
      SEEDED,
    );
  });

  test('takes UTF-8 cut at every byte, and reports the lines of what it removes', async () => {
    const removed: [string, number][] = [];
    const filter = new Xml10Filter({ onRemove: (...removal) => removed.push(removal) });
    expect(await filtered(cut(Buffer.from('é\x01\n🦊\ufffe'), 1), filter)).toBe('é\n🦊');
    expect(removed).toEqual([
      ['\x01', 1],
      ['\ufffe', 2],
    ]);
  });
});

test('well-formed input is read unchanged, with no repairs', async () => {
  const unit = fc.oneof(
    fc.constantFrom(...'<>&"\']\t\n\r -', ']]>', '&amp;', '&#2;', '<!--', '<?xml '),
    fc.string({ unit: 'binary', maxLength: 1 }),
  );
  const value = fc.string({ unit }).map((middle) => `(${xmlChars(middle)})`);
  const escaped = (raw: string) => raw.replace(/[<>&"\t\n\r]/g, (c) => `&#${c.charCodeAt(0)};`);
  const inCdata = (raw: string) =>
    `<![CDATA[${raw.replaceAll(']]>', ']]]]><![CDATA[>').replaceAll('\r', ']]>&#13;<![CDATA[')}]]>`;
  const files = fc.array(fc.record({ source: value, title: value, alt: value }), { minLength: 1 });

  await fc.assert(
    fc.asyncProperty(files, sizes, async (entries, chunkSizes) => {
      const body = entries.map(
        ({ source, title, alt }) =>
          `<file path="${escaped(source)}"><title>${inCdata(title)}</title><alt>${escaped(alt)}</alt></file>`,
      );
      const bytes = Buffer.from(`<manifest>${body.join('<?note & ?>')}</manifest>`);
      const result = await read(cut(bytes, ...chunkSizes));
      expect(result).toMatchObject({ outcome: 'ok', entries, repairs: [], warnings: [] });
    }),
    SEEDED,
  );
});

test('a seeded round of the fuzzer passes: any chunking gives the same text, repairs and lines', async () => {
  const command = ['scripts/fuzz.mjs', '--seconds', '0', '--seed', '1'];
  const { stdout } = await promisify(execFile)(process.execPath, command);
  expect(stdout).toContain('1600 inputs, no failure');
});
