import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { defaultLimits } from '../../../src/ingest/limits.js';
import { read, titled } from '../../support/read-manifest.js';

const Mi = 1024 * 1024;

test('the size limit is over 10 GiB, and is counted after gunzip', async () => {
  expect(defaultLimits.manifestBytes).toBeGreaterThanOrEqual(10 * 1024 * Mi);
  const xml = `<manifest><file path="a"/>${' '.repeat(100_000)}</manifest>`;
  const within = (manifestBytes: number) => read(gzipSync(xml), { limits: { manifestBytes } });
  expect((await within(xml.length)).outcome).toBe('ok');
  expect(await within(xml.length - 1)).toMatchObject({
    entries: [{ source: 'a' }],
    error: { code: 'limit_exceeded', detail: expect.stringContaining('manifest size limit') },
  });
});

test.each([
  ['valueChars', titled('x'.repeat(70_000)), 70_000],
  ['valueChars', `<manifest><file path="${'x'.repeat(70_000)}"/></manifest>`, 70_000],
  ['depth', titled('<b>x</b>'), 4],
  ['nameChars', titled('x'), 8],
  ['entities', `<!DOCTYPE m [<!ENTITY a "a"><!ENTITY b "b">]>${titled('x')}`, 2],
])('%s is exact (%#)', async (limit, xml, needed) => {
  expect((await read(xml, { limits: { [limit]: needed } })).outcome).toBe('ok');
  expect((await read(xml, { limits: { [limit]: needed - 1 } })).error?.code).toBe('limit_exceeded');
});

test('a title counts once for each entry that it goes into', async () => {
  const enclosures = Array.from({ length: 40 }, (_, n) => `<enclosure url="${n}"/>`).join('');
  const item = `<item><title>${'x'.repeat(Mi)}</title>${enclosures}</item>`;
  const { error } = await read(`<rss><channel>${item}</channel></rss>`);
  expect(error?.detail).toContain('entry size limit');
});
