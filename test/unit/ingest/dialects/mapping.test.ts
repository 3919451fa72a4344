import { describe, expect, test } from 'vitest';
import { parseMapping } from '../../../../src/ingest/dialects/mapping.js';
import { fixture, read } from '../../../support/read-manifest.js';

const gallery = fixture('manifests/gallery.xml');
const mapped = (xml: string | Buffer, entry: string, fields: object) =>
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
