import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test } from 'vitest';
import { parseLines } from '../../support/manifests.js';
import { fixture } from '../../support/read-manifest.js';
import { query, startService, TOKEN, type Service } from '../../support/service.js';

const PATH = '/api/manifests/preview';
const native = fixture('manifests/native.xml');
let service: Service;

beforeAll(async () => {
  service = await startService();
});

function inForm(content: Buffer): FormData {
  const form = new FormData();
  form.set('manifest', new Blob([content]), 'export.xml');
  return form;
}

test.each([
  ['raw', native],
  ['gzipped', gzipSync(native)],
  ['in a form', inForm(native)],
])(
  'a manifest sent %s gives its entries and a summary, and registers nothing',
  async (_how, body) => {
    const answer = await service.api('POST', PATH, body);
    expect(answer.status).toBe(200);
    expect(answer.headers.get('content-type')).toContain('application/x-ndjson');
    expect(parseLines(answer.body)).toMatchObject([
      { entry: { source: 'photos/pier.jpg', size: 48213 } },
      { entry: { source: 'audio/talk.mp3' } },
      { summary: { dialect: 'native', outcome: 'ok', entries: 2, error: null } },
    ]);
    expect(await service.all('/api/files')).toEqual([]);
  },
);

test('linked=true adds the files that a manifest points to', async () => {
  const lines = parseLines(
    await service.ok('POST', `${PATH}?linked=true`, fixture('manifests/wxr.xml')),
  );
  expect(lines.slice(2)).toMatchObject([
    { entry: { source: 'https://old.example/in-a-post.jpg', origin: 'linked' } },
    { summary: { entries: 3, siteUrl: 'https://old.example/', warnings: [] } },
  ]);
});

test('a suggested mapping can be sent back', async () => {
  const gallery = fixture('manifests/gallery.xml');
  const [{ summary }] = parseLines(await service.ok('POST', PATH, gallery));
  const mapping = JSON.stringify(summary.error.suggestedMapping);
  expect(
    parseLines(await service.ok('POST', PATH + query({ mapping }), gallery)).at(-1),
  ).toMatchObject({
    summary: { dialect: 'custom', entries: 2 },
  });
});

test.each([
  ['?mapping=nonsense', 'invalid_mapping'],
  ['?root=inbox', 'invalid_request'],
])('%s is a 400', async (options, code) => {
  expect(await service.api('POST', PATH + options, native)).toMatchObject({
    status: 400,
    body: { code },
  });
});

test('it needs the token', async () => {
  expect((await service.fetch(PATH, { method: 'POST', body: native })).status).toBe(401);
});

describe('while the body is still being sent', () => {
  async function begin(start: string) {
    const headers = { authorization: `Bearer ${TOKEN}` };
    const sending = request(service.url + PATH, { method: 'POST', headers });
    sending.on('error', () => undefined).write(start);
    const [response] = await once(sending, 'response');
    return { sending, response };
  }

  test('a limit is refused at once', async () => {
    const { sending, response } = await begin(`<manifest>${'<a>'.repeat(50_000)}`);
    expect(JSON.parse(await text(response)).summary.error.code).toBe('limit_exceeded');
    sending.destroy();
  });

  test('entries already come, and hanging up harms nothing', async () => {
    const { sending, response } = await begin(`<manifest>${'<file path="a"/>'.repeat(10_000)}`);
    expect(String(await once(response, 'data'))).toContain('{"entry":{"source":"a"');
    response.on('error', () => undefined);
    sending.destroy();
    expect((await service.api('POST', PATH, native)).status).toBe(200);
    expect(service.output).not.toContain('request failed');
  });
});
