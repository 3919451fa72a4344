import { describe, expect, test } from 'vitest';
import { brief, fixture, read } from '../../../support/read-manifest.js';

const MD5 = '9e107d9d372bb6826bd81d3542a419d6';
const SHA1 = '2fd4e1c67a2d28fced849ee1bb76e7391b93eb12';
const OLD = 'https://old.example';
const episode = { modified: '2003-06-10T09:00:00.000Z', advisory: ['size'] };

// prettier-ignore
const samples: [file: string, dialect: string, warnings: string[], entries: object[]][] = [
  ['native', 'native', [], [
    { line: 3, source: 'photos/pier.jpg', id: 'pier', size: 48213, type: 'image/jpeg', modified: '2009-06-12T10:00:00.000Z', alt: 'A pier at dusk', title: 'Café on the pier' },
    { line: 6, source: 'audio/talk.mp3', id: 'talk', size: 1204411, md5: MD5, modified: '2011-03-04T00:00:00.000Z', name: 'Opening talk.mp3', alias: '/old/talk.mp3' },
  ]],
  ['wxr', 'wxr', ['linked_files_left×1@8'], [
    { line: 11, source: `${OLD}/wp-content/uploads/2019/05/pier-scaled.jpg`, title: 'Pier', alt: 'A pier at dusk', modified: '2019-05-04T10:20:30.000Z', renditions: ['pier-300x200.jpg', 'pier.jpg'] },
    { line: 26, source: `${OLD}/files/map.pdf` },
  ]],
  ['feed', 'feed', ['linked_files_left×2@5', 'missing_source×1@15'], [
    { line: 10, source: `${OLD}/1.mp3`, title: 'Spring tides, première', type: 'audio/mpeg', size: 52000, md5: MD5, ...episode },
    { line: 13, source: `${OLD}/1.ogg`, title: 'As Ogg', sha1: SHA1, ...episode },
    { line: 20, source: `${OLD}/1.mp3`, title: 'Again', size: 1, advisory: ['size'] },
  ]],
  ['atom', 'feed', ['linked_files_left×1@7'], [
    { line: 6, source: `${OLD}/2.mp3`, title: 'Neap tides', size: 1337, modified: '2005-07-31T10:29:29.000Z', advisory: ['size'] },
  ]],
  ['archive-org', 'archive-org', [], [
    { line: 2, source: 'side #1.flac', size: 900, md5: MD5, title: 'Side one', modified: '2009-06-12T10:00:00.000Z' },
    { line: 3, source: 'side #1.mp3' },
  ]],
  ['mets', 'mets', ['unsupported_checksum×1@5', 'missing_source×1@8'], [
    { line: 4, source: 'all%20pages.zip', otherSources: ['mirror.zip'], size: 70, type: 'application/zip', sha1: SHA1 },
    { line: 5, source: 'pages/1.tif' },
  ]],
  ['metalink-4', 'metalink', [], [
    { line: 2, source: 'https://mirror.example/get?7', name: 'disc.iso', size: 4096, md5: MD5 },
  ]],
  ['metalink-3', 'metalink', [], [{ line: 2, source: 'disc.iso', name: 'disc.iso', sha1: SHA1 }]],
  ['s3', 'bucket-listing', ['listing_truncated×1@2', 'invalid_checksum×1@5'], [
    { line: 4, source: 'photos/a%20b.jpg', path: 'photos/a b.jpg', size: 8, md5: MD5, modified: '2011-04-09T19:05:18.000Z', advisory: ['md5'] },
    { line: 5, source: 'film.mp4', path: 'film.mp4', advisory: ['md5'], warnings: [expect.objectContaining({ code: 'invalid_checksum' })] },
  ]],
  ['azure', 'bucket-listing', [], [
    { line: 2, source: 'a.txt', path: 'a.txt', size: 3, type: 'text/plain', md5: 'd41d8cd98f00b204e9800998ecf8427e' },
    { line: 3, source: 'b.txt', path: 'b.txt', size: 4 },
  ]],
  ['sitemap', 'sitemap', ['missing_source×1@7'], [
    { line: 4, source: '/a.jpg', title: 'Pier', alt: 'At dusk' },
    { line: 5, source: '/film.mp4', title: 'Film' },
  ]],
];

test.each(samples)('%s.xml is detected and read', async (file, dialect, warnings, entries) => {
  const result = await read(fixture(`manifests/${file}.xml`));
  expect(result).toMatchObject({ dialect, outcome: 'ok', repairs: [] });
  expect(result.entries).toEqual(entries);
  expect(brief(result.warnings)).toEqual(warnings);
});

describe('native fields', () => {
  const one = async (file: string) => (await read(`<manifest>${file}</manifest>`)).entries[0];

  test('are named in any letter case', async () => {
    const xml = '<MANIFEST><File Path="a.jpg"><TITLE>Pier</TITLE></File></MANIFEST>';
    expect((await read(xml)).entries).toEqual([{ source: 'a.jpg', title: 'Pier', line: 1 }]);
  });

  test('come from the attribute first, unless it is empty', async () => {
    const entry = await one('<file path="a" title=" "><path>b</path><title>Pier</title></file>');
    expect(entry).toMatchObject({ source: 'a', title: 'Pier' });
  });

  test('are trimmed of XML whitespace only', async () => {
    expect((await one('<file path="&#9; \u00a0a&#13;"/>')).source).toBe('\u00a0a');
  });

  test.each(['-1', '1.5', '1e3', '1,024', '12 kB', '0x10', '9007199254740993'])(
    'the size %s is left out with a warning',
    async (size) => {
      expect(await one(`<file path="a" size="${size}"/>`)).toEqual({
        source: 'a',
        line: 1,
        warnings: [{ code: 'invalid_size', detail: expect.stringContaining(size) }],
      });
    },
  );

  test('that cannot be used are counted by kind', async () => {
    const { warnings, entries } = await read(`<manifest>
      <file path="a" size="0" sha256="abc" modified="03/04/2009"/>
      <file/><file path="b" modified="soon"/></manifest>`);
    expect(brief(warnings)).toEqual([
      ...['ambiguous_date×1@2', 'invalid_checksum×1@2', 'zero_size×1@2'],
      ...['invalid_date×1@3', 'missing_source×1@3'],
    ]);
    expect(entries.map((entry) => Object.keys(entry))).toEqual(
      Array(2).fill(['source', 'line', 'warnings']),
    );
  });
});

describe('WordPress renditions', () => {
  const withMetadata = async (metadata: string) => {
    const xml = fixture('manifests/wxr.xml')
      .toString()
      .replace(/a:4:\{.*\}/, metadata);
    return (await read(xml)).entries[0];
  };
  const sized = (file: string, rest = '') =>
    `a:1:{s:5:"sizes";a:1:{s:5:"small";a:1:{s:4:"file";${file};}}${rest}}`;

  test.each([
    ['lengths in bytes', sized('s:9:"café.jpg"')],
    ['a length that is too short', sized('s:8:"café.jpg"')],
    ['a length that is too long', sized('s:800:"café.jpg"')],
    ['a caption that looks like syntax', sized('s:9:"café.jpg"', 's:1:"c";s:7:"";i:1;}";')],
    ['objects and numbers', sized('s:9:"café.jpg"', 'i:0;O:8:"stdClass":2:{i:0;d:-1.5;i:1;N;}')],
    ['two rounds of serialising', `s:1:"${sized('s:9:"café.jpg"')}";`],
  ])('are read despite %s', async (_name, metadata) => {
    const entry = await withMetadata(metadata);
    expect(entry.renditions).toEqual(['café.jpg']);
    expect(entry.warnings).toBeUndefined();
  });

  test.each([
    ['cut short', 'a:1:{s:5:"sizes";a:1:{'],
    ['nested without end', 'a:1:{i:0;'.repeat(50_000)],
    ['naming another folder', sized('s:8:"../a.jpg"')],
  ])('metadata %s gives a warning and keeps the entry', async (_name, metadata) => {
    const entry = await withMetadata(metadata);
    expect(entry.renditions).toBeUndefined();
    expect(entry.warnings).toMatchObject([{ code: 'invalid_metadata' }]);
  });
});

test('a closed file inside an unfinished METS file is kept', async () => {
  const xml = fixture('manifests/mets.xml').toString().split('\n').slice(0, 6).join('\n');
  expect(await read(xml)).toMatchObject({ outcome: 'error', entries: [{ source: 'pages/1.tif' }] });
});
