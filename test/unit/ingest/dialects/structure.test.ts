import { describe, expect, test } from 'vitest';
import { readManifest, type ReadOptions } from '../../../../src/ingest/read-manifest.js';
import { brief, fixture, read } from '../../../support/read-manifest.js';

/** Each collection with its parts in order, as a caller is to put them together. */
async function collectionsOf(xml: string | Buffer, options?: ReadOptions) {
  const { structure = [] } = await read(xml, { ...options, structure: true });
  const parts = structure.filter((item) => item.kind === 'part');
  return structure
    .filter((item) => item.kind === 'collection')
    .map((collection) => ({
      ...collection,
      parts: parts
        .filter(({ collection: of, map }) => of === collection.number && map === collection.map)
        .sort((a, b) => (a.sortKey < b.sortKey ? -1 : 1)),
    }));
}

async function keysIn(maps: string): Promise<string> {
  const [{ parts }] = await collectionsOf(`<mets>${maps}</mets>`);
  return parts.map(({ files }) => files.map(({ key }) => key).join('+')).join(' ');
}

const page = (id: string, attributes = '') => `<div ${attributes}><fptr FILEID="${id}"/></div>`;
const map = (attributes: string, ...divs: string[]) =>
  `<structMap ${attributes}><div>${divs.join('')}</div></structMap>`;
const wrapped = (xml: string) => `<mdWrap><xmlData>${xml}</xmlData></mdWrap>`;
const titled = (id: string) =>
  `<dmdSec ID="${id}">${wrapped(`<dc:title>${id}</dc:title>`)}</dmdSec>`;

describe('METS', () => {
  const book = fixture('manifests/mets-book.xml');

  test('a book has the description that its map names, and its pages in order', async () => {
    expect(await collectionsOf(book)).toMatchObject([
      {
        title: 'The tide tables: for 1909',
        description: 'High and low water.',
        metadata: [
          { label: 'Creator', value: 'Harbour Board' },
          { label: 'Date', value: '1908' },
        ],
        parts: [
          { label: 'i', files: [{ key: 'm1' }, { key: 't1' }] },
          { label: 'ii: Preface', files: [{ key: 'm2' }] },
          { isContainer: true, files: [{ key: 'pdf' }] },
        ],
      },
    ]);
  });

  test('each entry has its key and role, but only when structure is asked for', async () => {
    const { entries } = await read(book, { structure: true });
    expect(entries.map(({ member }) => member)).toEqual([
      { collection: 1, key: 'm1', role: 'MASTER', roles: ['Images', 'MASTER'] },
      { collection: 1, key: 'm2', role: 'MASTER', roles: ['Images', 'MASTER'] },
      { collection: 1, key: 't1', role: 'ocr' },
      { collection: 1, key: 'pdf', role: 'print' },
    ]);
    expect((await read(book)).entries[0]).not.toHaveProperty('member');
  });

  // prettier-ignore
  test.each([
    ['a map with no TYPE beats a logical one', map('TYPE="logical"', page('a')) + map('', page('b')), 'b'],
    ['the first physical map counts', map('TYPE="physical"', page('a')) + map('TYPE="physical"', page('b')), 'a'],
    ['a physical map without files does not', map('TYPE="physical"', '<div/>') + map('TYPE="logical"', page('a')), 'a'],
    ['METS 2', `<structSec>${map('', page('a'), page('b'))}</structSec>`, 'a b'],
    ['a page without ORDER stays behind its neighbour', map('', page('c', 'ORDER="2"'), page('d'), page('a', 'ORDER="1"'), page('b', 'ORDER="1"')), 'a b c d'],
    ['ORDER counts within each volume', map('', `<div ORDER="2">${page('c', 'ORDER="1"')}</div>`, `<div ORDER="1">${page('b', 'ORDER="2"')}${page('a', 'ORDER="1"')}</div>`), 'a b c'],
    ['no map', '', ''],
  ])('parts: %s', async (_name, maps, keys) => {
    expect(await keysIn(maps)).toBe(keys);
  });

  test('sort keys stay short and in order however deep the map is', async () => {
    const deep =
      '<div ORDER="999999999999">'.repeat(150) + page('a') + page('b') + '</div>'.repeat(150);
    const [{ parts }] = await collectionsOf(`<mets>${map('', deep)}</mets>`);
    expect(parts.map(({ files }) => files[0].key)).toEqual(['a', 'b']);
    expect(parts[0].sortKey).toMatch(/^\d{1,400}$/);
  });

  // prettier-ignore
  test.each([
    ['the physical map names', titled('a') + titled('b') + '<structMap><div DMDID="x b"/></structMap>', 'b'],
    ['a volume names, under its series', titled('a') + titled('b') + '<structMap TYPE="LOGICAL"><div><mptr/><div DMDID="b"/></div></structMap>', 'b'],
    ['comes first, where only a page names one', titled('a') + titled('b') + map('', page('f', 'DMDID="b"')), 'a'],
    ['METS 2 names', `<mdSec><mdGrp USE="DESCRIPTIVE">${(titled('a') + titled('b')).replaceAll('dmdSec', 'md')}</mdGrp></mdSec><structSec><structMap><div MDID="b"/></structMap></structSec>`, 'b'],
    ['DSpace writes', `<dmdSec>${wrapped('<dim:dim><dim:field mdschema="dc" element="title">a</dim:field></dim:dim>')}</dmdSec>`, 'a'],
    ['SWORD writes', `<dmdSec>${wrapped('<e:descriptionSet><e:description><e:statement e:propertyURI="http://purl.org/dc/elements/1.1/title"><e:valueString>a</e:valueString></e:statement></e:description></e:descriptionSet>')}</dmdSec>`, 'a'],
    ['is the LABEL, where no section can be read', `<dmdSec>${wrapped('<marc:record><marc:title>a</marc:title></marc:record>')}</dmdSec>`, 'label'],
  ])('the title is the one that %s', async (_name, content, title) => {
    expect(await collectionsOf(`<mets LABEL="label">${content}</mets>`)).toMatchObject([{ title }]);
  });

  test('a manifest that is cut short still gives its collection', async () => {
    const start = book.toString().split('</fileSec>')[0];
    expect(await collectionsOf(start)).toMatchObject([{ number: 1, map: null }]);
  });

  test('parts are given while the map is still being read', async () => {
    let sent = 0;
    async function* endless(): AsyncGenerator<Buffer> {
      yield Buffer.from('<mets><structMap><div>');
      for (; ; sent++) yield Buffer.from(page('a').repeat(1000));
    }
    const reading = readManifest(endless(), { structure: true });
    for await (const entries of reading) {
      expect(entries).toEqual([]);
      expect(reading.takeStructure()[0]).toMatchObject({ kind: 'part' });
      break;
    }
    expect(sent).toBeLessThan(50);
  });
});

describe('an OAI-PMH response', () => {
  const response = fixture('manifests/oai-pmh.xml');

  test('has a collection for each METS record, and says that more follow', async () => {
    const { dialect, entries, warnings } = await read(response, { structure: true });
    expect([dialect, ...brief(warnings)]).toEqual(['mets', 'listing_truncated×1@11']);
    expect(entries).toMatchObject([
      { source: 'pier.jpg', member: { collection: 1, key: 'f' } },
      { source: 'boat.jpg', member: { collection: 2, key: 'f' } },
    ]);
    expect(await collectionsOf(response)).toMatchObject([
      { recordId: 'oai:old.example:1', title: 'Pier', parts: [{ files: [{ key: 'f' }] }] },
      { recordId: 'oai:old.example:3', title: 'Boat', map: null },
    ]);
  });

  test('of another format still needs a mapping', async () => {
    const xml =
      '<OAI-PMH><record><url>a.jpg</url></record><record><url>b.jpg</url></record></OAI-PMH>';
    expect(await read(xml, { structure: true })).toMatchObject({
      dialect: null,
      error: { code: 'manifest_unrecognised', suggestedMapping: {} },
      structure: [],
    });
  });
});

describe('a feed', () => {
  const feed = `<rss><channel xml:base="https://old.example/">
    <itunes:title>Short</itunes:title><title>Harbour radio</title>
    <description><![CDATA[<p>Boats &amp; <b>tides</b>.</p><p>Weekly.</p>]]></description>
    <itunes:image href="show.jpg"/>
    <item><title>Two</title><itunes:image href="2.jpg"/><enclosure url="2.mp3"/><podcast:transcript url="2.vtt"/></item>
    <item><title>News without sound</title><itunes:image href="news.jpg"/></item>
    <item><title>One</title><enclosure url="1.mp3"/></item>
    <language>en</language>
  </channel></rss>`;
  const file = (name: string, role: string) => ({ key: `https://old.example/${name}`, role });

  test('is its channel, and its parts are its episodes', async () => {
    expect(await collectionsOf(feed)).toMatchObject([
      {
        title: 'Harbour radio',
        description: 'Boats & tides.\n\nWeekly.',
        metadata: [{ label: 'Language', value: 'en' }],
        parts: [
          {
            label: 'Two',
            files: [
              file('2.mp3', 'enclosure'),
              file('2.jpg', 'image'),
              file('2.vtt', 'transcript'),
            ],
          },
          { label: 'One', files: [file('1.mp3', 'enclosure')] },
        ],
      },
    ]);
  });

  test('gives linked files the keys that its parts use', async () => {
    const { entries } = await read(feed, { structure: true, linked: true });
    expect(entries.map(({ member }) => member)).toContainEqual({
      collection: 1,
      ...file('2.vtt', 'transcript'),
    });
  });
});

test.each([
  ['<manifest title="Photos"><file path="a"><title>A</title></file></manifest>', 'Photos'],
  [
    '<ListBucketResult><Name>photos</Name><Contents><Key>a</Key></Contents></ListBucketResult>',
    'photos',
  ],
  ['<files><file name="a"/></files>', undefined],
])('%s is one collection without parts', async (xml, title) => {
  const [collection, ...others] = await collectionsOf(xml);
  expect([collection.title, collection.map, others]).toEqual([title, null, []]);
});
