import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { request } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test } from 'vitest';
import { query, startService, TOKEN, type Service } from '../../support/service.js';
import { fixture } from '../../support/read-manifest.js';

const PATH = '/api/manifests/preview';
const native = fixture('manifests/native.xml');
let service: Service;

beforeAll(async () => {
  service = await startService();
});

const parseLines = (body: string) =>
  body
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));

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

describe('a client that sends its whole body before it reads', () => {
  // More, each way, than the sockets' buffers hold.
  const files = `<file path="a"><title>${'x'.repeat(1000)}</title></file>`.repeat(30_000);
  const asForm = (xml: string) =>
    `--b\r\nContent-Disposition: form-data; name="manifest"; filename="m"\r\n\r\n${xml}\r\n--b--\r\n`;

  async function sendThenRead(body: string, type = 'application/xml') {
    const socket = connect(Number(new URL(service.url).port), '127.0.0.1').pause();
    const fields = `Authorization: Bearer ${TOKEN}\r\nContent-Type: ${type}\r\nContent-Length: ${body.length}`;
    await new Promise((resolve, reject) => {
      socket
        .once('error', reject)
        .write(`POST ${PATH} HTTP/1.0\r\n${fields}\r\n\r\n${body}`, resolve);
    });
    return parseLines((await text(socket)).split('\r\n\r\n')[1]);
  }

  test('gets every entry, and leaves no file behind', async () => {
    const before = readdirSync(service.dataDir);
    const lines = await sendThenRead(`<manifest>${files}</manifest>`);
    expect(lines).toHaveLength(30_001);
    expect(lines.at(-1).summary).toMatchObject({ outcome: 'ok', entries: 30_000 });
    expect(readdirSync(service.dataDir)).toEqual(before);
  });

  test('gets them from a form too', async () => {
    const body = asForm(`<manifest>${files}</manifest>`);
    const lines = await sendThenRead(body, 'multipart/form-data; boundary=b');
    expect(lines.at(-1).summary).toMatchObject({ outcome: 'ok', entries: 30_000 });
  });

  test.each([
    ['raw', (xml: string) => xml, undefined],
    ['in a form', asForm, 'multipart/form-data; boundary=b'],
  ])('is told of damage near the start (%s)', async (_how, wrap, type) => {
    const lines = await sendThenRead(wrap(`<manifest><a></b>${files}</manifest>`), type);
    expect(lines).toMatchObject([{ summary: { error: { code: 'manifest_damaged' } } }]);
  });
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
