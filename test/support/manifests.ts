const escaped = (text) =>
  String(text).replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('"', '&quot;');

/** A native manifest with one entry a line, starting on line 2. An entry is a path or attributes. */
export function nativeManifest(...entries) {
  const lines = entries.flat().map((entry) => {
    const fields = Object.entries(typeof entry === 'string' ? { path: entry } : entry);
    return `<file ${fields.map(([name, value]) => `${name}="${escaped(value)}"`).join(' ')}/>`;
  });
  return ['<manifest>', ...lines, '</manifest>'].join('\n');
}

/** A WordPress export of attachments, each `{ url, sizes }` with the names of its resized copies. */
export function wordPressExport(...attachments) {
  const text = (value) => `s:${Buffer.byteLength(value)}:"${value}";`;
  const items = attachments.map(({ url, sizes = [] }) => {
    const copies = sizes.map((name, n) => `${text(`size${n}`)}a:1:{${text('file')}${text(name)}}`);
    const metadata = `a:1:{${text('sizes')}a:${sizes.length}:{${copies.join('')}}}`;
    return `<item><title>A picture</title><wp:post_type>attachment</wp:post_type>
      <wp:attachment_url>${escaped(url)}</wp:attachment_url>
      <wp:postmeta><wp:meta_key>_wp_attachment_metadata</wp:meta_key>
      <wp:meta_value><![CDATA[${metadata}]]></wp:meta_value></wp:postmeta></item>`;
  });
  return `<rss xmlns:wp="http://wordpress.org/export/1.2/"><channel>${items.join('\n')}</channel></rss>`;
}

/** Each entry's error code, or else its status. */
export const outcomes = (ingest) =>
  ingest.entries.map(({ status, error }) => error?.code ?? status);

export const warningCodes = (entry) => entry.warnings.map(({ code }) => code);

/** The objects of an NDJSON body, such as a preview. */
export const parseLines = (body: string) =>
  body
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
