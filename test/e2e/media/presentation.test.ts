import { readFileSync } from 'node:fs';
import { brotliDecompressSync } from 'node:zlib';
import contentDisposition from 'content-disposition';
import { beforeAll, describe, expect, test } from 'vitest';
import { type Service, startService } from '../../support/service.js';
import { ask, problemCode } from '../../support/raw-client.js';

let service: Service;

beforeAll(async () => {
  service = await startService();
});

describe('types and names', () => {
  test.each([
    ['a.png', 'image/png', 'inline', false],
    ['a.mp3', 'audio/mpeg', 'inline', false],
    ['a.pdf', 'application/pdf', 'inline', false],
    ['a.txt', 'text/plain; charset=utf-8', 'inline', false],
    ['a.vtt', 'text/vtt; charset=utf-8', 'inline', false],
    ['a.svg', 'image/svg+xml', 'inline', true],
    ['a.html', 'text/html; charset=utf-8', 'attachment', true],
    ['a.xhtml', 'application/xhtml+xml', 'attachment', true],
    ['a.zip', 'application/zip', 'attachment', true],
    ['a', 'application/octet-stream', 'attachment', true],
  ])('%s is %s, %s, sandboxed: %s', async (name, type, disposition, isSandboxed) => {
    const { headers } = await ask((await service.upload(Buffer.from([0, 1, 2]), { name })).url);
    expect(headers).toMatchObject({
      'content-type': type,
      'content-disposition': `${disposition}; filename="${name}"`,
      'x-content-type-options': 'nosniff',
    });
    expect(/^sandbox;/.test(String(headers['content-security-policy']))).toBe(isSandboxed);
  });

  test('a page that is set to inline stays in its sandbox, and ?download outranks that', async () => {
    const file = await service.upload('<script>alert(1)</script>', { name: 'a.html' });
    await service.ok('PATCH', `/api/files/${file.id}`, { disposition: 'inline' });
    for (const asking of [{}, { range: 'bytes=0-' }]) {
      const { headers } = await ask(file.url, asking);
      expect(headers['content-disposition']).toMatch(/^inline/);
      expect(headers['content-security-policy']).toMatch(/^sandbox;/);
    }
    const { headers } = await ask(`${file.url}?download`);
    expect(headers['content-disposition']).toMatch(/^attachment/);
  });

  test.each([
    'say "hi"; x=1.txt',
    'a\r\nSet-Cookie: b=c',
    '100% %41.txt',
    'Отчёт 猫 🎉.txt',
    "l'été",
  ])('the name %j reaches the client as the API reports it', async (name) => {
    const file = await service.upload('named', { name });
    const { status, headers } = await ask(`${file.url}?download=1`);
    expect([status, headers['set-cookie']]).toEqual([200, undefined]);
    expect(headers['content-disposition']).toMatch(/^[ -~]+$/);
    expect(contentDisposition.parse(headers['content-disposition']!)).toMatchObject({
      type: 'attachment',
      parameters: { filename: file.name },
    });
  });

  test('SVG is compressed under its own tag, and video is not', async () => {
    const svg = `<svg xmlns="http://www.w3.org/2000/svg">${'<g/>'.repeat(500)}</svg>`;
    const picture = await service.upload(svg, { name: 'a.svg' });
    const { headers, body } = await ask(picture.url, { 'accept-encoding': 'gzip, br' });
    expect(headers).toMatchObject({ etag: `"${picture.sha256}-br"`, vary: 'Accept-Encoding' });
    expect(brotliDecompressSync(body).toString()).toBe(svg);

    const video = await service.upload(svg, { name: 'a.mp4' });
    const plain = await ask(video.url, { 'accept-encoding': 'gzip, br' });
    expect([plain.body.toString(), plain.headers.vary]).toEqual([svg, undefined]);
  });
});

test('a variant has its own tag, type and name, with conditions and ranges', async () => {
  const file = await service.upload(readFileSync('examples/demo/media/dawn.jpg'), {
    name: 'a.jpg',
  });
  const url = `${file.versionedUrl}&w=64&format=auto`;
  const accept = 'image/webp';

  const whole = await ask(url, { accept });
  expect(whole.headers).toMatchObject({
    'content-type': 'image/webp',
    'content-disposition': 'inline; filename="a.webp"',
    'cache-control': 'public, max-age=31536000, immutable',
    vary: 'Accept',
  });
  expect(whole.headers.etag).not.toContain(file.sha256);
  const same = await ask(url, { accept, 'if-none-match': whole.headers.etag });
  expect([same.status, same.headers.vary]).toEqual([304, 'Accept']);
  const part = await ask(url, { accept, range: 'bytes=-9', 'if-range': whole.headers.etag });
  expect([part.status, part.body]).toEqual([206, whole.body.subarray(-9)]);
  expect((await ask(url, { accept, range: 'bytes=999999-' })).status).toBe(416);
  expect(problemCode(await ask(`${file.url}?w=wide`))).toBe('invalid_variant');
});
