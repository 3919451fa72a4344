import { describe, expect, test } from 'vitest';
import { parseMapping } from '../../../../src/ingest/dialects/mapping.js';
import { cut, fixture, read } from '../../../support/read-manifest.js';

const gallery = fixture('manifests/gallery.xml');
const mapped = (xml: string | Buffer, entry: string | string[], fields: object) =>
  read(xml, { mapping: parseMapping(JSON.stringify({ entry, fields })) });

describe('a mapping', () => {
  test('reads attributes and children of the elements whose path ends with its entry', async () => {
    const fields = { source: '@x:href', title: 'caption', size: 'info/@bytes' };
    expect(await mapped(gallery, 'album/photo', fields)).toMatchObject({
      dialect: 'custom',
      entries: [
        { source: '2009/pier.jpg', title: 'Pier', size: 100 },
        { source: '2009/boat.jpg', title: 'Boat', size: 200 },
      ],
    });
    expect((await mapped(gallery, '//photo', { path: '@href' })).entries).toHaveLength(3);
  });

  test('says that an OAI-PMH response has more pages', async () => {
    const page = (token: string) =>
      `<OAI-PMH><url>a</url><resumptionToken>${token}</resumptionToken></OAI-PMH>`;
    const warningsOf = async (xml: string) => (await mapped(xml, 'url', { source: '.' })).warnings;
    expect(await warningsOf(page('2'))).toMatchObject([{ kind: 'listing_truncated', count: 1 }]);
    expect(await warningsOf(page(' '))).toEqual([]);
  });

  test('overrides detection', async () => {
    const { entries } = await mapped(fixture('manifests/feed.xml'), 'thumbnail', {
      source: '@url',
    });
    expect(entries).toEqual([{ source: 'https://old.example/1.jpg', line: 11 }]);
  });

  test('gives nested entries in the order that they start', async () => {
    const xml = '<n><n><p>inner</p></n><p>outer</p></n>';
    const { entries } = await mapped(xml, 'n', { source: 'p', title: 'n/p' });
    expect(entries).toMatchObject([{ source: 'outer', title: 'inner' }, { source: 'inner' }]);
  });

  test.each([
    ['picture', '@href', 'No element matches the mapping\'s entry "picture"'],
    ['photo', '@src', 'No "photo" element has a source at "@src"'],
  ])('that finds nothing says why (%s, %s)', async (entry, source, detail) => {
    const { error } = await mapped(gallery, entry, { source });
    expect(error).toMatchObject({
      code: 'manifest_empty',
      detail: expect.stringContaining(detail),
    });
  });

  test.each([
    ['{entry:1}', 'not JSON'],
    ['[]', 'must be a JSON object'],
    ['{"entry":"a"}', '"fields" must be'],
    ['{"entry":"a[1]","fields":{"source":"b"}}', '"entry" must be'],
    ['{"entry":"a[@b=c]","fields":{"source":"b"}}', '"entry" must be'],
    ['{"entry":"a|","fields":{"source":"b"}}', '"entry" must be'],
    ['{"entry":[],"fields":{"source":"b"}}', '"entry" must be'],
    ['{"entry":"a","fields":{"source":".."}}', 'The field "source"'],
    ['{"entry":"a","fields":{"source":"b/../c"}}', 'The field "source"'],
    ['{"entry":"a","fields":{"source":"parent::b/c"}}', 'The field "source"'],
    ['{"entry":"a","fields":{"title":"b"}}', 'needs "source"'],
    ['{"entry":"a","fields":{"source":"@b/c"}}', 'The field "source"'],
    ['{"entry":"a","fields":{"source":"b","__proto__":"c"}}', '"__proto__" is not a field'],
    ['{"entry":"a","fields":{"source":"b"},"root":"c"}', 'not "root"'],
  ])('%s is refused: %s', (json, cause) => {
    expect(() => parseMapping(json)).toThrow(
      expect.objectContaining({ code: 'invalid_mapping', detail: expect.stringContaining(cause) }),
    );
  });
});

describe("a mapping's paths", () => {
  const xml = `<r><set n="1"><name>Outer</name>
    <set n="2" hide="yes"><f x:k="a/b | c">1</f><g>2</g><name kind="old">Old</name><name>Inner</name></set>
    <set n="3"><f k="d">3</f></set>
  </set></r>`;

  // prettier-ignore
  test.each([
    ["f[@k='a/b | c']", '1'],
    ['f[ @y:k = "d" ]', '3'],
    ["f[@k!='d'] | g[@k!='d']", '1'],
    ["f[not(@k='d')] | g[not(@k)]", '12'],
    ["set[@n][not(@hide)]/f", '3'],
    [['g', 'set/f', 'f'], '123'],
  ])('the entry %s gives %s', async (entry, sources) => {
    const { entries } = await mapped(xml, entry, { source: '.' });
    expect(entries.map(({ source }) => source).join('')).toBe(sources);
  });

  // prettier-ignore
  test.each([
    ['../@n', ['2', '2', '3']],
    ['../name', ['Old', 'Old', undefined]],
    ['../../name', ['Outer', 'Outer', 'Outer']],
    ['../../../../name', [undefined, undefined, undefined]],
    ['../name/@kind', ['old', 'old', undefined]],
    ['ancestor::set/name[not(@kind)]', ['Inner', 'Inner', 'Outer']],
    ['ancestor::*[not(@hide)]/@n', ['1', '1', '3']],
    ['ancestor-or-self::*/@k | ../@n', ['a/b | c', '2', 'd']],
  ])('the field %s gives %j, wherever the input is cut', async (title, titles) => {
    const mapping = parseMapping(JSON.stringify({ entry: 'f|g', fields: { source: '.', title } }));
    const { entries } = await read(cut(Buffer.from(xml), 1), { mapping });
    expect(entries.map((entry) => entry.title)).toEqual(titles);
    expect((await read(xml, { mapping })).entries).toEqual(entries);
  });

  test('a condition picks among the children of an entry', async () => {
    const fields = { source: "f[@k='d'] | g", title: 'name[not(@kind)]' };
    expect((await mapped(xml, 'set/set', fields)).entries).toMatchObject([
      { source: '2', title: 'Inner' },
      { source: '3' },
    ]);
  });

  const mapping = { entry: 'f', fields: { source: '.', title: '../name' } };

  test('an entry is not given without a value that the rest of the document may hold', async () => {
    const cutShort = '<r><set><f>1</f></set><set><f>2</f><na';
    expect(await read(cutShort, { mapping })).toMatchObject({
      entries: [{ source: '1' }],
      error: { code: 'manifest_damaged' },
    });
  });

  test('only so many entries may wait for an ancestor', async () => {
    const [files, options] = ['<f>1</f>'.repeat(100), { mapping, limits: { heldChars: 10_000 } }];
    expect((await read(`<r><name>A</name>${files}</r>`, options)).entries).toHaveLength(100);
    expect((await read(`<r>${files}<name>A</name></r>`, options)).error).toMatchObject({
      code: 'limit_exceeded',
      detail: expect.stringContaining('wait for the "title"'),
    });
  });

  test("an ancestor's long value is cut, with a warning", async () => {
    const { entries } = await read(`<r><name>${'a'.repeat(10_001)}</name><f>1</f></r>`, {
      mapping,
    });
    expect(entries).toMatchObject([
      { title: 'a'.repeat(10_000), warnings: [{ code: 'value_shortened' }] },
    ]);
  });
});

describe('the suggested mapping', () => {
  // prettier-ignore
  test.each([
    ['MODS', `<modsCollection><mods>
      <location><url access="preview">t.jpg</url><url access="object in context">1.html</url><url access="raw object">/get/1</url></location>
      <titleInfo type="alternative"><title>Jetty</title></titleInfo><titleInfo><title>Pier</title></titleInfo>
    </mods></modsCollection>`, [{ source: '/get/1', title: 'Pier' }]],
    ['EAD', `<ead><archdesc><did><unittitle>Papers</unittitle></did><dsc>
      <c01><did><dao xlink:href="1.tif"/><unittitle>Letters, <unitdate>1909</unitdate></unittitle></did>
        <c02 audience="internal"><did><unittitle>Wages</unittitle></did><daogrp><daoloc href="2.tif"/></daogrp></c02></c01>
      <c01><dao href="3.tif"/></c01>
    </dsc></archdesc></ead>`, [{ source: '1.tif', title: 'Letters, 1909' }, { source: '2.tif', title: 'Wages', private: true }, { source: '3.tif', title: 'Papers' }]],
    ['links to pages and to files', '<l><i><title>A</title><url type="page">/a</url><url type="file">a.pdf</url></i><i><title>B</title><url type="page">/b</url><url type="extra">/get/2</url></i></l>',
      [{ source: 'a.pdf', title: 'A' }, { source: '/get/2', title: 'B' }]],
    ['what is marked private', '<l><f src="a.jpg" private="1"/><f src="b.jpg" private="0"/></l>', [{ source: 'a.jpg', private: true }, { source: 'b.jpg' }]],
    ['several kinds of element', '<l><i title="A"><image src="a.jpg" size="5"/><video src="a.mp4"/></i><i title="B"><image src="b.jpg"/><thumb src="t.jpg"/></i></l>',
      [{ source: 'a.jpg', title: 'A', size: 5 }, { source: 'a.mp4', title: 'A' }, { source: 'b.jpg', title: 'B' }]],
  ])('reads %s', async (_name, xml, expected) => {
    const mapping = parseMapping(JSON.stringify((await read(xml)).error?.suggestedMapping));
    const { entries } = await read(xml, { mapping });
    expect(entries).toEqual(expected.map((entry) => ({ ...entry, line: expect.any(Number) })));
  });
});

describe('with no entries', () => {
  test('the error shows what repeats', async () => {
    const { error, dialect } = await read(gallery);
    expect(dialect).toBeNull();
    expect(error?.code).toBe('manifest_unrecognised');
    expect(error?.repeatedElements).toContainEqual({ path: 'gallery/album/photo', count: 2 });
    expect(error?.detail).toContain('gallery/album/photo (2)');
  });

  // prettier-ignore
  test.each([
    ['an unknown root', gallery.toString(), ['2009/pier.jpg', '2009/boat.jpg']],
    ['a list of plain values', '<list><f>a.jpg</f><f>b.jpg</f></list>', ['a.jpg', 'b.jpg']],
    ['names that are odd but allowed', '<l\ufeff><a:b:c d:="a.jpg"/><a:b:c d:="b.jpg"/></l\ufeff>', ['a.jpg', 'b.jpg']],
    ['a single file', '<doc><clip><url>/get/7</url></clip></doc>', ['/get/7']],
    ['a look-alike of native', '<manifest><files><file path="a.jpg"/><file path="b.jpg"/></files></manifest>', ['a.jpg', 'b.jpg']],
    ['a look-alike of archive-org', '<files><file><filename>a.pdf</filename></file><file><filename>b.pdf</filename></file></files>', ['a.pdf', 'b.pdf']],
    ['METS in an SRU response', '<searchRetrieveResponse><request>https://old.example/sru</request><mets><fileSec><file><FLocat x:href="1.tif"/></file><file><FLocat x:href="2.tif"/></file></fileSec></mets></searchRetrieveResponse>', ['1.tif', '2.tif']],
    ['an unknown root that is cut short', '<list><f>a.jpg</f><f>b.jpg</f><f>c', ['a.jpg', 'b.jpg']],
  ])('the mapping suggested for %s can be pasted back', async (_name, xml, sources) => {
    const { error } = await read(xml);
    const mapping = parseMapping(error?.detail.split('Try this mapping: ')[1] ?? '');
    expect(mapping).toEqual(error?.suggestedMapping);
    expect((await read(xml, { mapping })).entries.map(({ source }) => source)).toEqual(sources);
  });

  test('an empty manifest is not a success', async () => {
    const { outcome, dialect, error } = await read('<manifest/>');
    expect([outcome, dialect, error?.code]).toEqual(['error', 'native', 'manifest_empty']);
  });

  test('an endless document of an unknown format is refused', async () => {
    function* endless(): Generator<Buffer> {
      yield Buffer.from('<list>');
      while (true) yield Buffer.from('<f>a.jpg</f>'.repeat(1000));
    }
    expect((await read(endless())).error?.suggestedMapping?.entry).toBe('list/f');
  });
});
