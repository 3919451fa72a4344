import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { describe, expect, onTestFinished, test, vi } from 'vitest';

const ENDLESS = 1e12;
const Mi = 1024 * 1024;

async function readGenerated(...parts: (string | [text: string, times: number])[]) {
  const repeats = parts.map((part) => (typeof part === 'string' ? [part, 1] : part));
  const command = ['--max-old-space-size=256', 'test/system/volume/read-generated.mjs'];
  const run = promisify(execFile)(process.execPath, [...command, JSON.stringify(repeats)], {
    timeout: 110_000,
  });
  return JSON.parse((await run).stdout);
}

describe('under a 256 MB heap', () => {
  const start = '<manifest><file path="kept"/>';
  const dtd = `<!DOCTYPE m [<!ENTITY e "${'x'.repeat(1024)}">]>`;

  test.each([
    ['depth', start, '<a>'],
    ['name length', `${start}<`, 'a'],
    ['value size', `${start}<file path="`, '東'],
    ['value size', `${start}<file><title>`, '東'],
    ['value size', `${start}<file><title><![CDATA[`, ']'],
    ['entry size', `${start}<file>`, '<title a="b"/>'],
    ['entity expansion', dtd + start, '<file path="kept"><note>&e;&e;</note></file>'],
  ])('endless input meets the %s limit (%#)', async (limit, head, repeated) => {
    const { error, taken } = await readGenerated(head, [repeated, ENDLESS]);
    expect(error.code).toBe('limit_exceeded');
    expect(error.detail).toContain(`${limit} limit`);
    expect(taken).toBeGreaterThan(0);
  });

  test('1,000,000 entries are read in flat memory', async () => {
    const file = '<file path="photos/2009/pier.jpg" size="48213"><title>R&D</title></file>\n';
    const result = await readGenerated('<manifest>', [file, 1e6], '</manifest>');
    expect(result).toMatchObject({ outcome: 'ok', entries: 1e6, taken: 1e6 });
    expect(result.residentMegabytes).toBeLessThan(200);
  });

  test('a METS file of 100,000 pages is read in flat memory', async () => {
    // Node 20's room for new objects. Node 24 allows more, and fills it with garbage.
    vi.stubEnv('NODE_OPTIONS', '--max-semi-space-size=16');
    onTestFinished(() => void vi.unstubAllEnvs());
    const each = (text: string): [string, number] => [text, 100_000];
    const fixity = `<messageDigestAlgorithm>SHA-256</messageDigestAlgorithm><messageDigest>${'a'.repeat(64)}</messageDigest>`;
    const object = `<object><objectCharacteristics><fixity>${fixity}</fixity></objectCharacteristics></object>`;
    const result = await readGenerated(
      '<mets>',
      each('<dmdSec ID="d{n}"><mdWrap><xmlData><title>{n}</title></xmlData></mdWrap></dmdSec>'),
      each(`<amdSec ID="a{n}"><techMD ID="t{n}">${object}</techMD></amdSec>`),
      '<fileSec><fileGrp USE="MASTER">',
      each('<file ID="f{n}" ADMID="t{n}"><FLocat href="{n}.tif"/></file>'),
      '</fileGrp></fileSec><structMap TYPE="PHYSICAL"><div>',
      each('<div ORDER="{n}" ORDERLABEL="{n}" DMDID="d{n}"><fptr FILEID="f{n}"/></div>'),
      '</div></structMap></mets>',
    );
    expect(result).toMatchObject({ outcome: 'ok', withDigest: 100_000, parts: 100_000 });
    expect(result.residentMegabytes).toBeLessThan(200);
  });

  test('posts, comments and metadata beyond every limit stream past', async () => {
    const prose: [string, number] = ['Le café est ouvert. ', 2 * Mi];
    const result = await readGenerated(
      '<rss xmlns:wp="http://wordpress.org/export/1.2/"><channel><item><content:encoded><![CDATA[',
      ...[prose, ']]></content:encoded><!--', prose, '--><wp:post_type>attachment</wp:post_type>'],
      ...['<wp:postmeta><wp:meta_key>layout</wp:meta_key><wp:meta_value>', prose],
      '</wp:meta_value></wp:postmeta><guid>a.jpg</guid></item></channel></rss>',
    );
    expect(result).toMatchObject({ outcome: 'ok', entries: 1 });
    expect(result.residentMegabytes).toBeLessThan(200);
  });
});
