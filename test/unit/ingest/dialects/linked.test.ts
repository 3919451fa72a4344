import { describe, expect, test } from 'vitest';
import { WINDOW_CHARS } from '../../../../src/ingest/links/link-scanner.js';
import { brief, read } from '../../../support/read-manifest.js';

const OLD = 'https://old.example';
const UPLOADS = `${OLD}/wp-content/uploads`;
const LINKED = { linked: true };

const site = (items: string, home = OLD) =>
  `<rss xmlns:wp="http://wordpress.org/export/1.2/" xmlns:excerpt="http://wordpress.org/export/1.2/excerpt/"><channel>
  <wp:base_site_url>https://network.example</wp:base_site_url><wp:base_blog_url>${home}</wp:base_blog_url>${items}</channel></rss>`;
const meta = (key: string, value: string) =>
  `<wp:postmeta><wp:meta_key>${key}</wp:meta_key><wp:meta_value><![CDATA[${value}]]></wp:meta_value></wp:postmeta>`;
const post = (body: string, rest = '') =>
  `<item><link>${OLD}/2020/trip/</link><content:encoded><![CDATA[${body}]]></content:encoded><wp:post_type>post</wp:post_type>${rest}</item>`;
const attachment = (url: string, rest = '') =>
  `<item><wp:post_type>attachment</wp:post_type><wp:attachment_url>${url}</wp:attachment_url>${rest}</item>`;
const sources = async (xml: string, options = {}) =>
  (await read(xml, { ...LINKED, ...options })).entries.map(({ source }) => source.replace(OLD, ''));

describe('links in a WordPress export', () => {
  // prettier-ignore
  test.each<[string, ...string[]]>([
    ['<img src="http://WWW.old.example/a.jpg?ver=2#top">', '/a.jpg'],
    ["<IMG SRC=//old.example/a.jpg><a href = '/b.pdf'>", '/a.jpg', '/b.pdf'],
    ['<img src="../a.jpg"><img src="b.jpg"><img src="wp-content/c.jpg">', '/2020/a.jpg', '/2020/trip/b.jpg', '/wp-content/c.jpg'],
    [`<img srcset="/a.jpg 300w, ${OLD}/b.jpg?v=1 600w,/c.jpg 2x,\n d.jpg 3x">`, '/a.jpg', '/b.jpg', '/c.jpg', '/2020/trip/d.jpg'],
    ['<img src="data:image/gif;base64,R0l//a.b" data-lazy-src="/a.jpg" data-any="/b.jpg">', '/a.jpg', '/b.jpg'],
    [`<a href="${OLD}/my photo (1).jpg"><a href="/it's, ok.pdf">`, '/my%20photo%20(1).jpg', "/it's,%20ok.pdf"],
    ['<p style="background:url(/a(1).png),url(&quot;/b c.png&quot;),url( \'/d.woff2?#x\' )">', '/a(1).png', '/b%20c.png', '/d.woff2'],
    [`[audio ${OLD}/a.mp3|${OLD}/b.mp3][video mp4=/c.mp4][embed]${OLD}/d.mp4[/embed]`, '/a.mp3', '/b.mp3', '/c.mp4', '/d.mp4'],
    [`[slides urls="${OLD}/a.jpg,${OLD}/b.jpg, /c.jpg"] [pdf url=”${OLD}/d.pdf”]`, '/a.jpg', '/b.jpg', '/c.jpg', '/d.pdf'],
    [String.raw`{"url":"https:\/\/old.example\/caf\u00e9.jpg","html":"<img src=\"\/b.jpg\">"}`, '/caf%C3%A9.jpg', '/b.jpg'],
    [JSON.stringify(JSON.stringify({ url: `${OLD}/a.jpg` }).replaceAll('/', '\\/')), '/a.jpg'],
    ['a:1:{s:3:"src";s:9:"/a b.jpeg";}', '/a%20b.jpeg'],
    ['[vc_btn link="url:https%3A%2F%2Fold.example%2Fa%20b.pdf|title:Go"]', '/a%20b.pdf'],
    [`[vc_raw_html]${btoa(encodeURIComponent('<img src="/a.png">'))}[/vc_raw_html]`, '/a.png'],
    [`See ${OLD}/a.pdf. Or (${OLD}/b.gpx), or ![c](/c.png).`, '/a.pdf', '/b.gpx', '/c.png'],
    [`<iframe src="https://viewer.example/?url=${OLD}/a.pdf&amp;embed=1">`, '/a.pdf'],
    ['<img src="https://i0.wp.com/old.example/a.jpg?resize=9"><a href="/R&amp;D.pdf">', '/a.jpg', '/R&D.pdf'],
    ['At www.old.example/a.pdf <img srcset="/9.41\u202fAM.png 2x">', '/a.pdf', '/9.41%E2%80%AFAM.png'],
    ['<a href="/backup.sql"><a href="/wp-config.php"><script src="/a.js">', '/backup.sql'],
    [`<a href="/about/"><a href="/a.html"><a href="/v1.2"><a href="/author/j.doe"><a href="${OLD}">`],
    ['<a href="mailto:a@old.example"><a href="www.other.com"> and/or.txt, "/etc/my.conf", alt="a.jpg"'],
    ['<img src="https://old.example.evil.example/a.jpg"><img src="https://old.example@evil.example/b.jpg">'],
  ])('%s', async (body, ...expected) => {
    expect(await sources(site(post(body)))).toEqual(expected);
  });

  test('are found in excerpts, comments and metadata, and in HTML that is not escaped', async () => {
    const rest = `<excerpt:encoded><img src="/a.jpg"/></excerpt:encoded>${meta('hero', '/b.jpg')}
      <wp:comment><wp:comment_author_url>${OLD}/me.jpg</wp:comment_author_url>
      <wp:comment_content>${OLD}/c.jpg</wp:comment_content></wp:comment>`;
    expect(await sources(site(post('', rest)))).toEqual(['/a.jpg', '/b.jpg', '/c.jpg']);
  });

  test('are found all through a value that is too long to hold', async () => {
    const paths = Array.from({ length: WINDOW_CHARS / 10 }, (_, n) => `/a ${n}.jpg`);
    const value = JSON.stringify(paths.map((path) => ({ url: OLD + path })));
    const limits = { valueChars: 1000, entryChars: 10_000 };
    const found = await sources(site(post('', meta('_elementor_data', value))), { limits });
    expect(found).toEqual(paths.map((path) => encodeURI(path)));
  });

  const listed = attachment(
    `${UPLOADS}/café.jpg`,
    meta('_wp_attachment_metadata', 'a:1:{s:5:"thumb";s:7:"a b.jpg";}'),
  );
  const links = post(`<img src="http://www.old.example/wp-content//uploads/cafe%CC%81.jpg">
    <img src="/wp-content/uploads/a%20b.jpg"><img src="/new.jpg"><img src="/new.jpg?2">
    <img src="https://cdn.example/old.jpg"><img src="https://other.example/a.jpg">`);
  const mixed = site(links + listed + attachment('https://cdn.example/listed.jpg'));

  test('come last and once, without what is listed or belongs to another site', async () => {
    const { entries, warnings } = await read(mixed, LINKED);
    expect(entries.slice(2)).toEqual([
      { source: `${OLD}/new.jpg`, line: 2, origin: 'linked' },
      { source: 'https://cdn.example/old.jpg', line: 2, origin: 'linked' },
    ]);
    expect(brief(warnings)).toEqual(['external_files_linked×1@2']);
  });

  test('are only counted unless they are asked for', async () => {
    const { entries, warnings } = await read(mixed);
    expect([entries.length, ...brief(warnings)]).toEqual([2, 'linked_files_left×2@2']);
  });

  test('come early, but still once, when too many wait', async () => {
    const xml = site(post('"/a.jpg" "/b.jpg" "/a.jpg"') + attachment(`${OLD}/c.jpg`));
    expect(await sources(xml, { limits: { heldChars: 1 } })).toEqual([
      '/a.jpg',
      '/b.jpg',
      '/c.jpg',
    ]);
  });

  test('an export of posts alone is told what to export, and offered no mapping', async () => {
    const comment =
      '<wp:comment><wp:comment_author_url>http://a.example/me</wp:comment_author_url></wp:comment>';
    const xml = site(post('<img src="/a.jpg">', comment.repeat(3)));
    const detail = expect.stringContaining('All content');
    expect((await read(xml)).error).toEqual({ code: 'manifest_empty', line: 1, detail });
    expect(brief((await read(xml, LINKED)).warnings)).toEqual(['no_attachments×1@2']);
  });
});

describe('a WordPress attachment', () => {
  const first = async (xml: string, options = LINKED) => (await read(xml, options)).entries[0];

  test('has its caption, decoded once more', async () => {
    const rest =
      '<content:encoded>No</content:encoded><excerpt:encoded>A &amp;amp;amp; B&amp;#8217;s&amp;#2;</excerpt:encoded>';
    expect((await first(site(attachment('a.jpg', rest)))).caption).toBe('A &amp; B’s');
  });

  test('with a relative address is relative to the site', async () => {
    const entry = await first(site(attachment('/a.jpg'), `${OLD}/blog`));
    expect(entry).toMatchObject({ source: '/a.jpg', base: `${OLD}/blog/` });
  });

  test.each([
    [`${OLD}/blog/pier/`, [`${OLD}/blog/pier/`]],
    [`${OLD}/blog/?attachment_id=7`, []],
    [`${OLD}/blog`, []],
    [`${OLD}/`, []],
    [`${OLD}/a.jpg`, []],
  ])('with the link %s has its pages', async (link, pages) => {
    const rest = `<link>${link}</link><wp:post_id>7</wp:post_id>`;
    const xml = site(attachment(`${OLD}/a.jpg`, rest), `${OLD}/blog`);
    expect((await first(xml)).pages).toEqual([...pages, `${OLD}/blog/?attachment_id=7`]);
    expect((await first(xml, { linked: false })).pages).toBeUndefined();
  });

  test.each([
    [`${OLD}/wp/media/x/é.jpg`, 'x/é.jpg', `${OLD}/wp/media/`],
    [`${UPLOADS}/sites/3/2020/01/a.jpg`, '', `${UPLOADS}/sites/3/`],
    ['https://cdn.example/files/2020/01/a.jpg', '/var/a.jpg', 'https://cdn.example/files/'],
    [`${OLD}/a.jpg`, '', `${UPLOADS}/`],
  ])('at %s shows where the uploads are', async (url, file, uploadsUrl) => {
    const result = await read(site(attachment(url, meta('_wp_attached_file', file))));
    expect(result).toMatchObject({ siteUrl: `${OLD}/`, uploadsUrl });
  });
});

describe('a feed', () => {
  const podcast = `<rss><channel><atom:link rel="self" href="${OLD}/feed"/><atom:link rel="next" href="?page=2"/>
    <image><url>${OLD}/logo.png</url><link>${OLD}/</link></image><itunes:image href="${OLD}/logo.png"/>
    <podcast:liveItem><podcast:alternateEnclosure><podcast:source uri="${OLD}/live"/></podcast:alternateEnclosure></podcast:liveItem>
    <item><guid>one</guid><podcast:transcript url="https://other.example/1.html" type="text/html"/>
      <podcast:images srcset="${OLD}/b.jpg 600w,${OLD}/s.jpg 150w"/>
      <podcast:alternateEnclosure><podcast:source uri="${OLD}/1.mp3"/><podcast:source uri="${OLD}/1.opus"/>
        <podcast:source uri="ipfs://x"/><podcast:source uri="${OLD}/1.m3u8"/></podcast:alternateEnclosure>
      <enclosure url="${OLD}/1.mp3"/></item></channel></rss>`;

  test('gives its companions after its episodes', async () => {
    expect(await sources(podcast)).toEqual([
      ...['/1.mp3', '/logo.png', 'https://other.example/1.html', '/b.jpg', '/s.jpg', '/1.opus'],
    ]);
    const result = await read(podcast, LINKED);
    expect(result).toMatchObject({ selfUrl: `${OLD}/feed`, nextUrl: `${OLD}/feed?page=2` });
    expect([result.entries[0].guid, ...brief(result.warnings)]).toEqual(['one', 'stream_left×2@7']);
  });

  test('says what it leaves', async () => {
    const { warnings } = await read(podcast);
    expect(brief(warnings)).toEqual(['feed_has_more_pages×1@1', 'linked_files_left×5@2']);
  });

  test('resolves xml:base against the one around it, and against its own address', async () => {
    const xml = `<feed xml:base="/shows/"><link rel="next" href="2.xml"/><logo>logo.png</logo>
      <entry xml:base="one/"><link rel="enclosure" xml:base="hi/" href="a.mp3"/><link rel="enclosure" href="b.mp3"/></entry></feed>`;
    const { entries, nextUrl } = await read(xml, { linked: true, url: `${OLD}/x/feed` });
    expect([nextUrl, ...entries.map(({ base, source }) => `${base} ${source}`)]).toEqual([
      `${OLD}/shows/2.xml`,
      ...[`${OLD}/shows/one/hi/ a.mp3`, `${OLD}/shows/one/ b.mp3`, `${OLD}/shows/ logo.png`],
    ]);
  });

  test('gives no guid to files that only their queries tell apart', async () => {
    const item = '<item><guid>g</guid><enclosure url="get?a"/><enclosure url="get?b"/></item>';
    const { entries } = await read(`<rss><channel>${item}</channel></rss>`);
    expect(entries.map(({ guid }) => guid)).toEqual([undefined, undefined]);
  });
});

describe('keys of an S3 listing', () => {
  const keys = ['a+b', 'a%2Bb', 'c']
    .map((key) => `<Contents><Key>${key}</Key></Contents>`)
    .join('');
  const encoded = '<EncodingType>url</EncodingType>';
  const listing = (body: string) => `<ListBucketResult>${body}</ListBucketResult>`;

  test.each([
    [encoded + keys, ['a b', 'a+b', 'c']],
    [keys + encoded, ['a b', 'a+b', 'c']],
    [keys, ['a+b', 'a%2Bb', 'c']],
  ])('are decoded only if it says so (%#)', async (body, paths) => {
    expect((await read(listing(body))).entries.map(({ path }) => path)).toEqual(paths);
  });

  test('get a warning if it says so too late', async () => {
    const { warnings } = await read(listing(keys + encoded), { limits: { heldChars: 1 } });
    expect(brief(warnings)).toEqual(['key_encoding_late×1@1']);
  });
});
