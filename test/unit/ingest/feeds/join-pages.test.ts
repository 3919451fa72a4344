import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { joinPages } from '../../../../src/ingest/feeds/join-pages.js';
import { Joining } from '../../../../src/ingest/feeds/page-copier.js';

/** Every file is registered with 42 bytes, but for those named `lost`. */
async function joined(...contents) {
  const pages = contents.map((content, index) => ({
    number: index + 1,
    url: `https://pod.example/${index + 1}/feed`,
    open: () => Readable.from([Buffer.from(content)]),
  }));
  const lookUp = async (links) => {
    for (const link of links.filter(({ source }) => !source.includes('lost'))) {
      link.file = { url: `https://new.example/${link.source.split(/[/#]/).at(-1)}`, size: 42 };
    }
  };
  const xml = await text(joinPages(pages, new Joining(), lookUp));
  return xml.replace('<?xml version="1.0" encoding="UTF-8"?>', '').replaceAll('\n', '');
}

const rss = (content, attributes = '') => `<rss${attributes}><channel>${content}</channel></rss>`;

describe('a joined feed', () => {
  it('keeps what is no address of a file', async () => {
    const xml = rss(
      '<title xml:lang="en">a &amp; b</title><item><guid>https://pod.example/a.mp3</guid>' +
        '<description><![CDATA[<b>&</b>]]></description><x:y x:z="&quot;&#10;"/></item>',
      ' xmlns:x="urn:x"',
    );
    expect(await joined(xml)).toBe(xml);
  });

  it('gives new URLs and lengths to every kind of file', async () => {
    const feed = (base, length) =>
      rss(
        `<image><url>${base}a.png</url></image><item><guid>1</guid>` +
          `<enclosure url="${base}a.mp3" length="${length}"/>` +
          `<group><content url="${base}a.mp3" fileSize="${length}"/></group>` +
          `<images srcset="${base}b.png 1x, ${base}c.png 2x"/><transcript url="${base}a.vtt"/>` +
          `<alternateEnclosure length="${length}"><source uri="${base}a.ogg"/></alternateEnclosure></item>`,
      );
    expect(await joined(feed('', 1))).toBe(feed('https://new.example/', 42));
  });

  it('keeps the identity of an item without a guid', async () => {
    expect(await joined(rss('<item><enclosure url="a.mp3"/></item>'))).toContain(
      '<guid isPermaLink="false">https://pod.example/1/a.mp3</guid></item>',
    );
  });

  it('takes each item once, with what it inherited, and no paging link', async () => {
    const first = '<item><guid>1</guid></item>';
    const xml = await joined(
      rss(`<link rel="next" href="2"/>${first}`, ' xmlns:x="urn:one"'),
      rss(
        `<title>Two</title>${first}<item><x:a/><y:b/><itunes:c/><enclosure url="lost.mp3"/></item>`,
        ' xmlns:x="urn:two" xmlns:y="urn:y" xml:base="/audio/"',
      ),
    );
    expect(xml).toBe(
      rss(
        `${first}<item xml:base="https://pod.example/audio/"><x:a xmlns:x="urn:two"/>` +
          '<y:b xmlns:y="urn:y"/><itunes:c xmlns:itunes="http://www.itunes.com/dtds/podcast-1.0.dtd"/>' +
          '<enclosure url="https://pod.example/audio/lost.mp3"/></item>',
        ' xmlns:x="urn:one"',
      ),
    );
  });

  it('is UTF-8, whatever the pages were', async () => {
    const latin = `<?xml version="1.0" encoding="ISO-8859-1"?>${rss('<item><title>é</title></item>')}`;
    const wide = Buffer.from(
      `\ufeff${rss('<item><title>🐐 & &eacute;</title></item>')}`,
      'utf16le',
    );
    expect(await joined(gzipSync(Buffer.from(latin, 'latin1')), wide)).toBe(
      rss('<item><title>é</title></item><item><title>🐐 &amp; é</title></item>'),
    );
  });

  it('copies values that are longer than it holds', async () => {
    const long = '🐐'.repeat(300_000);
    const xml = rss(`<item a="${long}"><guid><![CDATA[${long}]]></guid><b>${long}</b></item>`);
    expect((await joined(xml)) === xml).toBe(true);
  });
});
