// Throws damaged manifests at the reader: npm run fuzz -- [--seconds 600] [--seed N]
// A failure prints its seed and a shrunk input, and exits with 1.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { readDate } from '../dist/src/ingest/dialects/dates.js';
import { parseMapping } from '../dist/src/ingest/dialects/mapping.js';
import { unserialize } from '../dist/src/ingest/dialects/php-serialized.js';
import { findLinks } from '../dist/src/ingest/links/find-links.js';
import { defaultLimits } from '../dist/src/ingest/limits.js';
import { readManifest } from '../dist/src/ingest/read-manifest.js';
import { Damages } from '../dist/src/ingest/xml/damages.js';
import { ManifestFault } from '../dist/src/ingest/xml/fault.js';
import { HEAD_BYTES } from '../dist/src/ingest/xml/prolog.js';
import { Tallies } from '../dist/src/ingest/xml/tallies.js';
import { XmlReader } from '../dist/src/ingest/xml/xml-reader.js';

const { values: options } = parseArgs({
  options: { seconds: { type: 'string', default: '600' }, seed: { type: 'string' } },
});

const samples = ['damaged-manifests', 'manifests'].flatMap((name) => {
  const folder = new URL(`../test/fixtures/${name}/`, import.meta.url);
  return readdirSync(folder)
    .filter((file) => file.endsWith('.xml'))
    .map((file) => readFileSync(new URL(file, folder)))
    .filter((bytes) => bytes.length < 8000);
});

// prettier-ignore
const tokens = [
  '<', '>', '&', ';', '"', "'", '=', '/', ']', ']]>', '<![CDATA[', '<!--', '-->', '--', '<?', '?>',
  '<!', '\r', '\n', '\r\n', '\t', ' ', '\0', '\x0b', '\ufeff', '\uffff', 'é', '東', '🦊', '&#', '&#x',
  '&amp;', '&#2;', '&#13;', '&#55357;', '&#xDE00;', '&#x110000;', '&nbsp;', '&e;', '&constructor;',
  '<?xml version="1.0"?>', '<?xml version="1.0" encoding="Shift_JIS"?>', '<!DOCTYPE m [', ']>',
  '<!ENTITY e "a\'\nb">', '<manifest>', '</manifest>', '<file path="p">', '</file>', '<title>',
  '</title>', ' __proto__="x"', ' xmlns:a="b"', '<a:b/>', '<br>', '</p>', '<img src=a>', '<item>',
  '</item>', '<3', '<script>',
];
const insertion = fc.oneof(
  { weight: 5, arbitrary: fc.constantFrom(...tokens).map((token) => Buffer.from(token)) },
  fc.uint8Array({ maxLength: 4 }).map((bytes) => Buffer.from(bytes)),
);
const edit = fc.tuple(fc.noBias(fc.nat()), fc.constantFrom(0, 0, 0, 1, 2, 20, 9000), insertion);
const mutated = fc
  .tuple(fc.constantFrom(...samples), fc.array(edit, { maxLength: 5 }))
  .map(([sample, edits]) =>
    edits.reduce((bytes, [position, removed, added]) => {
      const at = position % (bytes.length + 1);
      return Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
    }, sample),
  );
const soup = fc.array(insertion, { maxLength: 25 }).map((pieces) => Buffer.concat(pieces));
const damaged = fc.oneof(mutated, mutated, soup);
const cuts = fc.array(fc.integer({ min: 1, max: 400 }), { minLength: 1, maxLength: 5 });

/** Bytes as a careless producer writes them, and the text that each must be read as. */
// prettier-ignore
const faults = [
  ['a', 'a'], ['é', 'é'], ['🦊', '🦊'], ['\x01', ''], ['\ufffe', ''], ['& ', '& '], ['&amp;', '&'],
  ['&#2;', ''], ['&#55357;&#xDE00;', '😀'], ['&#xD83D;-', '-'], ['-&#56832;', '-'], ['&#10;', '\n'],
  ['&Eacute;', 'É'], ['&copy=', '&copy='], ['&AMP;', '&AMP;'], ['&own;', '"it"'], ['&far;', '&far;'],
  ['<3', '<3'], ['< ', '< '], ['<=', '<='],
  [']]>', ']]>'], [[0x2d, 0x93], '-“'], [[0xe9, 0x2d], 'é-'], [[0xed, 0xa0, 0x80], 'í\xa0€'],
];

/** What people paste into show notes. */
// prettier-ignore
const pasted = [
  'a', ' ', '\n', '<3', '< ', 'x<y ', '<br>', '</br>', '<p>', '</p>', '<B>', '</div>', '<img src=a.jpg>',
  '<audio controls>', '<a href="a" href="b">', '<a title="1<2">', '<a href="x>', '<me@old.example>',
  '<https://old.example/>', '<T>', '</T>', '<![CDATA[<![CDATA[a]]>]]>', '<!-- a -- b -->', '<![if x]>',
  '<!DOCTYPE html>', '<?xml version="1.0"?>', '<? ', '&', ']]>', '<link rel="a">', '<source src=a>',
];
/** Ways to break an item that no repair covers. */
const breakages = [
  ['</item>', ''],
  ['<item>', '<item a>'],
  ['</description>', ''],
  ['</description>', '</descr>'],
  ['<description>', '<description><![CDATA['],
  ['url="', 'url='],
  ['.mp3"', '.mp3'],
  [' url=', ' url="a" url='],
  ['"/>', '">'],
];
const item = (notes, n) =>
  `<item><description>${notes}</description><enclosure url="${n}.mp3"/></item>`;
const feed = (items) => Buffer.from(`<rss><channel>\n${items.join('\n')}\n</channel></rss>`);

/** Ways to write a link to a file. */
const linkForms = [
  (url) => `<img src="${url}?ver=2">`,
  (url) => `<img srcset="${url} 2x">`,
  (url) => `<p style="background:url(&quot;${url}&quot;)">`,
  (url) => `[audio mp3='${url}']`,
  (url) => JSON.stringify({ url }).replaceAll('/', '\\/'),
  (url) => `see ${url}.`,
];
// prettier-ignore
const linkPieces = [
  ...'"\'()[]<>,|\\/ .=&%?#\n', 'src=', 'url(', 'http://', '%2F%2F', '\\u00', '&quot;', 'a.jpg', ' 2x,',
];

function* cut(bytes, sizes) {
  for (let at = 0, turn = 0; at < bytes.length; turn++) {
    yield bytes.subarray(at, (at += sizes[turn % sizes.length]));
  }
}

/** Drives the stages directly, since `readManifest` would even out the chunks first. */
async function readEvents(chunks) {
  const events = [];
  const repairs = new Tallies();
  const handler = {
    open: ({ name, line, attributes }) => events.push([name, line, ...attributes]),
    text: (text) => events.push((typeof events.at(-1) === 'string' ? events.pop() : '') + text),
    close: () => events.push(null),
    drop: () => events.push(false),
  };
  const warnings = new Tallies();
  const damages = new Damages(warnings);
  const reader = new XmlReader(handler, {
    ...{ limits: defaultLimits, repairs, warnings, damages },
    isKnownRoot: (name) => name === 'm',
    isRecord: (path) =>
      path.length <= 3 && /^(manifest\/file|channel\/item)$/.test(path.slice(-2).join('/')),
  });
  try {
    for (const chunk of chunks) reader.write(chunk);
    await reader.flush();
    reader.assertComplete();
    return { events, repairs: repairs.list(), damage: damages.asError(null) };
  } catch (fault) {
    if (!(fault instanceof ManifestFault)) throw fault;
    assert.doesNotMatch(fault.message, /^The XML is not well formed/, 'damage reached sax');
    return { events, fault: [fault.message, fault.line] };
  }
}

async function readAll(chunks) {
  const reading = readManifest(chunks, { linked: true });
  const entries = [];
  for await (const batch of reading) entries.push(...batch);
  return { ...reading.summary(), list: entries };
}

/** Fills the part that the decoder buffers, so that the cuts reach every stage. */
const padding = (encoding) =>
  Buffer.from(`<?xml version="1.0" encoding="${encoding}"?><!--${' '.repeat(HEAD_BYTES)}-->`);
const paddings = ['UTF-8', 'UTF-8', 'Shift_JIS', 'GBK', 'latin1', 'ISO-2022-JP'].map(padding);

const properties = {
  'cuts change nothing': fc.asyncProperty(
    fc.nat(paddings.length - 1),
    damaged,
    cuts,
    async (encoding, bytes, sizes) => {
      const head = paddings[encoding];
      const whole = await readEvents([Buffer.concat([head, bytes])]);
      assert.deepEqual(await readEvents([head, ...cut(bytes, sizes)]), whole);
    },
  ),

  'repairs give the intended text on the right line': fc.asyncProperty(
    fc.array(fc.constantFrom(...faults), { maxLength: 40 }),
    fc.constantFrom('\n', '\r', '\r\n'),
    cuts,
    async (pieces, lineEnd, sizes) => {
      const written = Buffer.concat(pieces.map(([bytes]) => Buffer.from(bytes)));
      const meant = pieces.map(([, text]) => text).join('');
      const dtd = `<!DOCTYPE m [<!ENTITY own '"it"'><!ENTITY far SYSTEM "x">]>`;
      const parts = [dtd, `<m a="${lineEnd}`, written, `">${lineEnd}`, written, '<end/></m>'];
      const bytes = Buffer.concat(parts.map((part) => Buffer.from(part)));
      const { events } = await readEvents([paddings[0], ...cut(bytes, sizes)]);
      assert.deepEqual(events, [
        ['m', 1, ['a', ` ${meant}`]],
        `\n${meant}`,
        ['end', 3],
        null,
        null,
      ]);
    },
  ),

  'any input ends in a summary that adds up': fc.asyncProperty(damaged, async (bytes) => {
    const { list, entries: count, outcome, error, repairs, warnings } = await readAll([bytes]);
    const lines = bytes.filter((byte) => byte === 10 || byte === 13).length + 1;
    assert.equal(count, list.length);
    assert.equal(outcome === 'ok', error === null);
    assert.ok(count > 0 || error);
    const tallied = [...repairs, ...warnings].map(({ firstLine }) => firstLine);
    for (const line of [error?.line ?? 1, ...tallied, ...list.map((entry) => entry.line)]) {
      assert.ok(line >= 1 && line <= lines, `line ${line} of ${lines}`);
    }
    for (const { source, title = '' } of list) {
      assert.match(source + title, /^[\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]+$/u);
    }
    if (error?.suggestedMapping) parseMapping(JSON.stringify(error.suggestedMapping));
  }),

  'broken gzip is an error, and whole gzip changes nothing': fc.asyncProperty(
    mutated,
    fc.nat(),
    async (bytes, position) => {
      fc.pre(bytes[0] !== 0x1f);
      const packed = gzipSync(bytes);
      assert.deepEqual(await readAll([packed]), await readAll([bytes]));
      assert.equal(
        (await readAll([packed.subarray(0, position % packed.length)])).outcome,
        'error',
      );
    },
  ),

  'HTML in a text loses no entry': fc.asyncProperty(
    fc.array(fc.string({ unit: fc.constantFrom(...pasted) }), { minLength: 1 }),
    async (notes) => {
      const { list, error } = await readAll([feed(notes.map(item))]);
      assert.deepEqual(
        [error, ...list.map(({ source }) => source)],
        [null, ...notes.map((_, n) => `${n}.mp3`)],
      );
    },
  ),

  'other damage costs its own record, and is counted': fc.asyncProperty(
    fc.array(fc.option(fc.constantFrom(...breakages), { freq: 2 }), { minLength: 1 }),
    async (plan) => {
      const items = plan.map((breakage, n) => item('a', n).replace(...(breakage ?? ['', ''])));
      const { list, error, warnings } = await readAll([feed(items)]);
      const whole = plan.flatMap((breakage, n) => (breakage ? [] : `${n}.mp3`));
      assert.deepEqual(
        list.map(({ source }) => source),
        whole,
      );
      assert.equal(warnings[0]?.count ?? 0, plan.length - whole.length);
      assert.equal(error?.line ?? 1, plan.findIndex(Boolean) + 2);
    },
  ),

  'a link is found whatever text is around it': fc.property(
    fc.string({ unit: fc.constantFrom(...linkPieces), maxLength: 30 }),
    fc.constantFrom(...linkForms),
    fc.constantFrom('a.jpg', 'caf%C3%A9.png', '東京.pdf', 'a+b@2x.webp', 'a(1).mp3'),
    (noise, form, name) => {
      const url = `https://old.example/files/${name}`;
      assert.ok(findLinks(`${noise}<p>${form(url)}<p>${noise}`).includes(url));
    },
  ),

  'field readers never throw': fc.property(
    fc.string({ unit: fc.constantFrom(...'0129-/.:+ Tz', 'Jun', 'pm', '2009', '10:00') }),
    fc.string({ unit: fc.constantFrom(...'}";é', 'a:1:{', 's:1:"', '";', 'i:0;', 'N;') }),
    (date, serialized) => {
      const reading = readDate(date);
      if (reading.kind === 'date') assert.equal(new Date(reading.iso).toISOString(), reading.iso);
      unserialize(serialized);
    },
  ),
};

const RUNS = 200;
const deadline = Date.now() + Number(options.seconds) * 1000;
let seed = Number(options.seed ?? Date.now() % 1e9);
let inputs = 0;
console.log(`Fuzzing for ${options.seconds} seconds from seed ${seed}.`);
do {
  for (const [name, property] of Object.entries(properties)) {
    const result = await fc.check(property, { seed, numRuns: RUNS });
    inputs += result.numRuns;
    if (!result.failed) continue;
    console.error(`Failed with --seed ${seed}: ${name}`);
    const shown = (value) => (Buffer.isBuffer(value) ? value.toString('latin1') : value);
    console.error(JSON.stringify(result.counterexample?.map(shown)), result.errorInstance);
    process.exit(1);
  }
  seed += 1;
} while (Date.now() < deadline);
console.log(`${inputs} inputs, no failure.`);
