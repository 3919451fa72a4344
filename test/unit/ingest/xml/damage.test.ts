import { readdirSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { readManifest } from '../../../../src/ingest/read-manifest.js';
import { BLOCK_BYTES } from '../../../../src/ingest/xml/blocks.js';
import { brief, cut, fixture, read, titled } from '../../../support/read-manifest.js';

const DECLARATION = '<?xml version="1.0"?>';
const declaring = (encoding: string) => `<?xml version="1.0" encoding="${encoding}"?>`;
const damaged = readdirSync(new URL('../../../fixtures/damaged-manifests', import.meta.url));

test.each(damaged.filter((name) => name.endsWith('.xml')))(
  '%s, at any chunk size',
  async (name) => {
    const bytes = fixture(`damaged-manifests/${name}`);
    const expected = fixture(`damaged-manifests/${name.replace(/xml$/, 'expected.json')}`);
    const result = await read(bytes);
    expect({
      dialect: result.dialect,
      outcome: result.outcome,
      line: result.error?.line,
      entries: result.entries.map(({ source, size, sha256, title }) => ({
        source,
        size,
        sha256,
        title,
      })),
    }).toEqual(JSON.parse(expected.toString()));
    expect(await read(cut(bytes, bytes.length < 5000 ? 1 : 61))).toEqual(result);
    expect(await read(cut(gzipSync(bytes), 1))).toEqual(result);
  },
);

describe('repairs', () => {
  test.each([
    ['a\x00\x0b\uffffb', 'ab', 'forbidden_character×3@1'],
    ['a&#2;\n&#xFFFE;&#x110000;b', 'a\nb', 'forbidden_reference×3@1'],
    ['\r\n&#55357;&#xDE00;', '😀', 'surrogate_pair×1@2'],
    ['a&#56832;&#55357;b', 'ab', 'lone_surrogate×2@1'],
    ['\r\r&Eacute;&eacute;', 'Éé', 'html_entity×2@3'],
    ['&copy=1 &# &#x; &', '&copy=1 &# &#x; &', 'bare_ampersand×4@1'],
    ['&AMP;&NBSP;&constructor;&check;', '&AMP;&NBSP;&constructor;&check;', 'unknown_entity×4@1'],
    ['a]]]>b', 'a]]]>b', 'stray_cdata_end×1@1'],
    ['<![CDATA[&#2;\x02&]]><!-- & \n &#2; -->b', '&#2;&b', 'forbidden_character×1@1'],
  ])('%j is read as %j', async (written, title, repair) => {
    const { entries, repairs } = await read(titled(written));
    expect([entries[0].title, ...brief(repairs)]).toEqual([title, repair]);
  });

  test('whitespace in an attribute becomes spaces, and its lines still count', async () => {
    const xml = '<manifest><file\npath="a\tb\r\nc&#10;d"/>\n<file path="e"/></manifest>';
    expect((await read(xml)).entries).toEqual([
      { source: 'a b c\nd', line: 1 },
      { source: 'e', line: 4 },
    ]);
  });

  test.each([
    [`<!ENTITY e 'say "]>"'>`, 'say "]>"'],
    ['<!ENTITY e "first"><!ENTITY e "second">', 'first'],
    [`<!-- it's <!ENTITY e "no"> --><?note ' ?><!ENTITY\n e\t"yes" >`, 'yes'],
    [`<!ENTITY e "${'🦊'.repeat(1024)}">`, '🦊'.repeat(1024)],
    [`<!ENTITY e "${'x'.repeat(1025)}">`, '&e;'],
    [`<!ENTITY e "${'x'.repeat(100_000)}">`, '&e;'],
    ['<!ENTITY e "<b/>">', '&e;'],
    ['<!ENTITY e "5%">', '&e;'],
    ['<!ENTITY % e "parameter">', '&e;'],
    ['<!ENTITY e PUBLIC "name" "place">', '&e;'],
  ])('DTD %#', async (subset, value) => {
    const xml = `<!DOCTYPE manifest SYSTEM "a>b" [${subset}]><manifest><file path="&e;"><title>&e;</title></file></manifest>`;
    expect((await read(xml)).entries).toMatchObject([{ source: value, title: value }]);
  });

  test("a DTD may declare HTML's entities, or give their names another meaning", async () => {
    const dtd =
      '<!DOCTYPE m [<!ENTITY eacute "&#233;"><!ENTITY copy "c"><!ENTITY reg SYSTEM "r">]>';
    expect((await read(dtd + titled('&eacute;&copy;&reg;'))).entries[0].title).toBe('éc&reg;');
  });
});

describe('junk before the root', () => {
  test.each([
    ['a log line', `[12-Mar-2020 10:00] PHP Notice: x\n${DECLARATION}`],
    ['debugging output', `{"debug":true}\n${DECLARATION}`],
    ['an unclosed comment', `<b><!-- x\n${DECLARATION}`],
    ['text and no declaration', 'Notice: undefined index\n'],
    ['JSON and no declaration', '{"debug":true}\n'],
    ['100 KB of text and no declaration', `${'x'.repeat(100_000)}\n`],
    ['a stray zero byte', `\n\0${DECLARATION}`],
  ])('%s is skipped', async (_name, junk) => {
    const { entries, repairs, outcome } = await read(junk + titled('Pier'));
    expect([outcome, entries[0].line, repairs[0].kind]).toEqual(['ok', 2, 'junk_before_root']);
  });

  test('with tags and no declaration after it is an error that says so', async () => {
    const { error } = await read(`${DECLARATION}\n<br />\n<b>Warning</b>${titled('a')}`);
    expect(error).toMatchObject({ line: 2, detail: expect.stringContaining('PHP warning') });
  });

  test('does not hide the declared encoding', async () => {
    const bytes = iconv.encode(`<b>Warning</b>${declaring('koi8-r')}${titled('Река')}`, 'koi8-r');
    expect((await read(bytes)).entries[0].title).toBe('Река');
  });

  test('is searched for a declaration for 64 KiB only', async () => {
    const after = (bytes: number) => read('<br/>'.padEnd(bytes) + DECLARATION + titled('a'));
    expect((await after(65_535)).outcome).toBe('ok');
    expect((await after(65_536)).outcome).toBe('error');
  });

  test('never includes a first document that has no declaration', async () => {
    const { entries, error } = await read(`${titled('one')}\n${DECLARATION}${titled('two')}`);
    expect([entries.map(({ title }) => title), error?.line]).toEqual([['one'], 2]);
  });
});

describe('encodings', () => {
  test.each([
    ['Shift_JIS', '表示・東京'],
    ['EUC-JP', '東京'],
    ['GBK', '北京'],
    ['gb2312', '北京'],
    ['Big5', '臺北'],
    ['EUC-KR', '서울'],
    ['KOI8-R', 'Река'],
    ['windows-1251', 'Река'],
    ['ISO-8859-2', 'Łódź'],
    ['ISO-8859-7', 'Αθήνα'],
    ['ISO-8859-15', '5 €'],
    ['IBM850', 'Crêpe'],
  ])('%s is decoded across blocks', async (encoding, word) => {
    const title = `${word}.`.repeat(20_000);
    const result = await read(iconv.encode(declaring(encoding) + titled(title), encoding));
    expect(result).toMatchObject({ entries: [{ title }], repairs: [], warnings: [] });
  });

  test.each(['utf-16le', 'utf-16be', 'utf-32le'])(
    '%s may follow a blank line',
    async (encoding) => {
      const bytes = iconv.encode(`\r\n${titled('山🗻')}`, encoding, {
        addBOM: encoding === 'utf-32le',
      });
      expect((await read(bytes)).entries).toEqual([{ source: 'a', title: '山🗻', line: 2 }]);
    },
  );

  test('bytes that the declared encoding lacks are counted', async () => {
    const { repairs } = await read(
      Buffer.from(`${declaring('GBK')}\n${titled('\xff ')}`, 'latin1'),
    );
    expect(brief(repairs)).toEqual(['undecodable_bytes×1@2']);
  });

  test('a broken sequence at the end of a block costs no other character', async () => {
    const start = `${declaring('Shift_JIS')}<manifest><file path="`.padEnd(5 * BLOCK_BYTES - 1);
    const rest = `.${'x'.repeat(BLOCK_BYTES)}`;
    const { entries } = await read(Buffer.from(`${start}\x81${rest}"/></manifest>`, 'latin1'));
    expect(entries[0].source).toBe(`\ufffd${rest}`);
  });

  test('UTF-8 that is declared as Latin-1 gets a warning', async () => {
    const { entries, warnings } = await read(declaring('ISO-8859-1') + titled('é'));
    expect([entries[0].title, ...brief(warnings)]).toEqual(['Ã©', 'encoding_suspect×1@1']);
  });

  test.each(['klingon', 'base64', 'constructor'])('%s is refused by name', async (encoding) => {
    expect((await read(declaring(encoding) + titled('a'))).error?.detail).toContain(encoding);
  });
});

describe('other damage keeps the entries before it and names its line', () => {
  test.each([
    ['<file><title></file></manifest>', '</file> does not match <title> from line 3'],
    ['<file path=b/></manifest>', 'straight quotes'],
    ['<file path="b" path="c"/></manifest>', '"path" twice'],
    ['<file path="b/><file/></manifest>', 'holds a "<"'],
    ['<!-- a -- b --></manifest>', 'comment'],
    ['</manifest><file path="b"/>', 'second document'],
    ['</manifest><manifest\n><file path="b"/></manifest>', 'second document'],
    ['</manifest><!DOCTYPE manifest>', 'second document'],
    [`${DECLARATION}<manifest>`, 'second document'],
    ['<file path="b', 'ends before <manifest>'],
    ['<file path="b"><![CDATA[x\n', 'ends before <file>'],
  ])('%j', async (rest, detail) => {
    const { entries, error } = await read(`<manifest>\r<file path="a"/>\r\n${rest}`);
    expect(entries).toEqual([{ source: 'a', line: 2 }]);
    expect(error).toEqual({
      code: 'manifest_damaged',
      line: 3,
      detail: expect.stringContaining(detail),
    });
  });

  test.each([
    ['cut short', (packed: Buffer) => packed.subarray(0, -4)],
    ['corrupt', (packed: Buffer) => Buffer.concat([packed.subarray(0, -8), Buffer.alloc(8)])],
  ])('gzip that is %s', async (_name, spoil) => {
    const xml = `<manifest><file path="a"/>${' '.repeat(40_000)}</manifest>`;
    const { entries, error } = await read(spoil(gzipSync(xml)));
    expect([entries.length, error?.detail]).toEqual([1, expect.stringContaining('gzip')]);
  });
});

test.each([
  ['JSON', '{\n "files": [{"note": "<manifest>"}]}'],
  ['JSON', '\ufeff["a.jpg"]'],
  ['JSON', JSON.stringify({ xml: DECLARATION + titled('a') })],
  ['CSV', 'path,title\r\na.jpg,"<b>Pier</b>, at dusk"\r\n'],
  ['CSV', iconv.encode('path\ttitle\na.jpg\tPier\n', 'utf-16le', { addBOM: true })],
  ['ZIP', `PK\x03\x04${DECLARATION}${titled('stored')}`],
  ['HTML', '<!DOCTYPE html>\n<html><meta charset=utf-8>'],
  ['HTML', `${DECLARATION}<html xmlns="http://www.w3.org/1999/xhtml"/>`],
  ['PDF', '%PDF-1.7\n<<>>'],
  ['gzip file inside', gzipSync(gzipSync(titled('a')))],
  ['without a single element', 'a.jpg\nb.jpg\n'],
])('a file sent by mistake is named: %s (%#)', async (format, content) => {
  const { error } = await read(content);
  expect(error).toMatchObject({
    code: 'manifest_not_xml',
    detail: expect.stringContaining(format),
  });
});

test.each(['', ' \n', '\ufeff'])('%j is an empty manifest', async (content) => {
  expect((await read(content)).error?.code).toBe('manifest_empty');
});

test('a failure of the input is thrown, not blamed on the manifest', async () => {
  function* failing(): Generator<Buffer> {
    yield Buffer.from('<manifest>');
    throw new Error('disk gone');
  }
  await expect(read(failing())).rejects.toThrow('disk gone');
});

test('input is read no faster than entries are taken, and closed on abort', async () => {
  const controller = new AbortController();
  const input = { chunks: 0, closed: false };
  async function* endless(): AsyncGenerator<Buffer> {
    try {
      yield Buffer.from('<manifest>');
      for (; ; input.chunks++) yield Buffer.from('<file path="a"/>'.repeat(1000));
    } finally {
      input.closed = true;
    }
  }
  const batches = readManifest(endless(), { signal: controller.signal })[Symbol.asyncIterator]();
  await batches.next();
  expect(input.chunks).toBeLessThan(10);
  controller.abort(new Error('cancelled'));
  await expect(batches.next()).rejects.toThrow('cancelled');
  expect(input.closed).toBe(true);
});
