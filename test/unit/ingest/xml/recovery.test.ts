import { describe, expect, test } from 'vitest';
import { LOOKAHEAD_CHARS } from '../../../../src/ingest/xml/tokens.js';
import { brief, cut, read, titled, type Result } from '../../../support/read-manifest.js';

const episode = (name: string, rest = '') => `<item>${rest}<enclosure url="${name}"/></item>`;
/** The middle is on line 3. */
const around = (middle: string, after = episode('c')) =>
  `<rss><channel>\n${episode('a')}\n${middle}\n${after}\n</channel></rss>`;
const names = ({ entries }: Result) => entries.map(({ source }) => source).join('');

describe('markup in a text', () => {
  test.each([
    ['We <3 goats', 'We <3 goats', 'stray_less_than×1@1'],
    ['1 < 2 <= 3 </3 <!> <', '1 < 2 <= 3 </3 <!> <', 'stray_less_than×5@1'],
    ['x<y, <me@old.example>', 'x<y, <me@old.example>', 'stray_less_than×2@1'],
    ['<Live> List<String>', '<Live> List<String>', 'stray_less_than×2@1'],
    ['a<br>\nb</p> <i>c', 'a\nb c', 'unescaped_html×3@1'],
    ['<![CDATA[<![CDATA[a]]>]]>', '<![CDATA[a]]>', 'stray_cdata_end×1@1'],
  ])('%j is read as %j', async (written, title, repair) => {
    const { entries, repairs, error } = await read(titled(written));
    expect([entries[0].title, ...brief(repairs), error]).toEqual([title, repair, null]);
  });

  test('may be in an attribute', async () => {
    const { entries } = await read('<manifest><file path="a" title="<b>We</b> <3"/></manifest>');
    expect(entries[0].title).toBe('<b>We</b> <3');
  });

  test.each([
    ['before the enclosure', episode('b', '<p>Notes<br>')],
    ['between items', `<br><b>Warning${episode('b')}`],
    [
      'with thousands of breaks',
      episode('b', `<description>${'a<br>'.repeat(5000)}</description>`),
    ],
    ['that names an item', episode('b', '<description>The <item> tag</description>')],
    ['with an open comment', episode('b', '<description>a <!-- b</description>')],
    ['after nested CDATA', episode('b', '<summary><![CDATA[<p><![CDATA[a]]></p><br>]]></summary>')],
  ])('%s loses nothing', async (_name, middle) => {
    const result = await read(around(middle));
    expect([names(result), result.error, result.entries[2].line]).toEqual(['abc', null, 4]);
  });
});

describe('damage that has no repair', () => {
  const withCdata = episode('c', '<title><![CDATA[c]]></title>');

  test.each([
    '<item><enclosure url=b/></item>',
    '<item><enclosure url="b/></item>',
    '<item><enclosure url</item>',
    '<item><enclosure url="b"/>',
    '<enclosure url="b"/></item>',
    '<item id=1><enclosure url="b"/></item>',
    '<item><enclosure url="b"/></item',
    '<item><media:group><media:content url=b/></media:group></item>',
    episode('b', '<title>b</titel>'),
    episode('b', '<description>b'),
    episode('b', '<title><![CDATA[b</title>'),
  ])('%s costs one record', async (middle) => {
    const xml = around(middle, withCdata);
    const result = await read(xml);
    expect([names(result), result.error?.line]).toEqual(['ac', 3]);
    expect(brief(result.warnings)).toEqual(['damage_skipped×1@3']);
    expect(await read(cut(Buffer.from(xml), 1))).toEqual(result);
  });

  test('is named by every line, along with a cut that ends the reading', async () => {
    const xml =
      '<manifest>\n<file path=a/>\n<file path="b"/>\n<file path="c"\n<file path="d"/>\n<fi';
    const result = await read(xml);
    expect([names(result), result.error?.line]).toEqual(['bd', 2]);
    expect(result.error?.detail).toMatch(/lines 2, 4\. .* line 6: .* cut short/);
  });

  test.each(['<item>', '<description>Notes'])(
    '%s with no end hides no later item',
    async (open) => {
      const padded = episode('c', `<title>${'x'.repeat(LOOKAHEAD_CHARS / 2)}</title>`);
      expect(names(await read(around(open, padded.repeat(3))))).toBe('accc');
    },
  );

  test('before the first record hides none', async () => {
    const result = await read(`<rss><channel><title>Talk${episode('a')}</channel></rss>`);
    expect([names(result), result.outcome]).toEqual(['a', 'error']);
  });

  test('in the root costs no record', async () => {
    const wp = 'xmlns:wp="http://wordpress.org/export/1.2/"';
    const item = '<item><guid>a</guid><wp:post_type>attachment</wp:post_type></item>';
    const result = await read(`<rss ${wp}\n${wp}><channel>\n${item}</channel></rss>`);
    expect(result).toMatchObject({ entries: [{ source: 'a', line: 3 }], error: { line: 2 } });
  });

  test('is not seen in XML that is only unusual', async () => {
    const quoted = '<title><![CDATA[</title><![CDATA[a]]]]><![CDATA[>]]></title>';
    const middle = episode('b', `${quoted}<related>${episode('x')}</related><!-- </item> -->`);
    const result = await read(around(middle));
    expect([names(result), result.error, result.repairs]).toEqual(['abc', null, []]);
  });
});

describe('after the root', () => {
  test.each([
    'Fatal error',
    '<br />\n<b>Notice</b>: a < b',
    '<script>if (a<b) write("<rss>")</script>',
    '<!DOCTYPE html><html><p>Not found',
    '</manifest>',
  ])('%j is skipped', async (junk) => {
    const { outcome, repairs } = await read(`${titled('a')}\n${junk}`);
    expect([outcome, ...brief(repairs)]).toEqual(['ok', 'junk_after_root×1@2']);
  });

  test('a comment is no junk, and junk hides no second manifest', async () => {
    expect((await read(`${titled('a')}<!-- <manifest> -->`)).repairs).toEqual([]);
    expect((await read(`${titled('a')}<br>\n${titled('b')}`)).error?.line).toBe(2);
  });
});
