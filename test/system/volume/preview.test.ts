import { readdirSync } from 'node:fs';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { beforeAll, describe, expect, test } from 'vitest';
import { parseLines } from '../../support/manifests.js';
import { startService, TOKEN, type Service } from '../../support/service.js';

const PATH = '/api/manifests/preview';

let service: Service;
beforeAll(async () => void (service = await startService()));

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
    const lines = await sendThenRead(
      wrap(`<manifest><?xml version="1.0"?>${files}</manifest>`),
      type,
    );
    expect(lines).toMatchObject([{ summary: { error: { code: 'manifest_damaged' } } }]);
  });
});
