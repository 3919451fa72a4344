import type { IncomingMessage } from 'node:http';
import { PassThrough, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { onlyFile, readMultipart } from '../../../../src/console/requests/form.js';
import { requestBody } from '../../../../src/platform/api/request-body.js';

const headers = { 'content-type': 'multipart/form-data; boundary=b' };
const END = '--b--\r\n';
const start = (name: string, fileName?: string) =>
  `--b\r\nContent-Disposition: form-data; name="${name}"${fileName ? `; filename="${fileName}"` : ''}\r\n\r\n`;
const part = (name: string, value: string, fileName?: string) =>
  `${start(name, fileName)}${value}\r\n`;

function requestOf(body: string, size = body.length) {
  const bytes = Buffer.from(body);
  const chunks = [];
  for (let at = 0; at < bytes.length; at += size) chunks.push(bytes.subarray(at, at + size));
  return Object.assign(Readable.from(chunks), { headers, complete: true }) as IncomingMessage;
}

const apiFile = (request: IncomingMessage) => requestBody(request, 'file', ['visibility']);
const consoleFile = async (request: IncomingMessage) => onlyFile(await readMultipart(request));

describe.each([
  ['the API', apiFile],
  ['the console', consoleFile],
])('%s', (_, fileOf) => {
  test('says so when the connection closes in the middle of a file', async () => {
    const request = Object.assign(new PassThrough(), { headers, complete: false });
    request.write(`${start('file', 'a.txt')}half`);
    const { chunks } = await fileOf(request as unknown as IncomingMessage);
    request.destroy();
    await expect(text(chunks)).rejects.toThrow('The request ended early. Send it again.');
  });

  test.each([
    ['Café %22été%22.jpg', 'Café "été".jpg'],
    ['say \\"hi\\".txt', 'say "hi".txt'],
    ['AC\\DC back.png', 'AC\\DC back.png'],
    ['AC\\\\DC back.png', 'AC\\DC back.png'],
    ['100% a%20b.txt', '100% a%20b.txt'],
    ['C:\\Users\\me\\a.jpg', 'a.jpg'],
    ['..\\..\\a.jpg', 'a.jpg'],
    ['../photos/a.jpg', 'a.jpg'],
  ])('reads the file name %s as %s', async (sent, name) => {
    expect((await fileOf(requestOf(part('file', 'a', sent) + END))).fileName).toBe(name);
  });

  test('says so when the form has no end', async () => {
    const reading = fileOf(requestOf(`${start('file', 'a.txt')}half`));
    await expect(reading.then(({ chunks }) => text(chunks))).rejects.toThrow(
      'The multipart form cannot be read: Unexpected end of form.',
    );
  });
});

const file = part('file', 'é', 'a.txt');

test.each([
  ['a file among other parts', part('x', '1', 'x.txt') + file + part('y', '2'), 'é'],
  ['a field in place of a file', part('file', 'é'), 'é'],
  ['an option before the file', part('visibility', 'private') + file, /in the query/],
  ['an option after the file', file + part('visibility', 'private'), /in the query/],
  ['two files', file + file, /two "file" parts/],
  ['no file', part('x', '1'), /no "file" part/],
])('the API reads %s the same however it is cut', async (_, parts, outcome) => {
  const body = parts + END;
  for (let size = 1; size <= body.length + 2; size++) {
    const reading = apiFile(requestOf(body, size)).then(({ chunks }) => text(chunks));
    if (typeof outcome === 'string') expect(await reading).toBe(outcome);
    else await expect(reading).rejects.toThrow(outcome);
  }
});

test('the console takes 1,000 files, and then says that there were more', async () => {
  const { files } = await readMultipart(requestOf(file.repeat(1001) + END, 4096));
  let count = 0;
  const readAll = async () => {
    for await (const { chunks } of files) if ((await text(chunks)) === 'é') count++;
  };
  await expect(readAll()).rejects.toThrow('Send at most 1000 files at a time.');
  expect(count).toBe(1000);
});
