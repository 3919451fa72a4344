import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, it } from 'vitest';
import { nativeManifest } from '../../support/manifests.js';
import { startOldServer } from '../../support/old-server.js';
import { hasProc, openFiles } from '../../support/process-facts.js';
import { ask, begin, finish } from '../../support/raw-client.js';
import { eventually, startService, TOKEN } from '../../support/service.js';

/** More than the socket buffers of both ends can hold. */
const LARGE = 24 * 1024 * 1024;
/** Well past the time-out of one second. */
const LONG_MS = 2000;

let service;
let old;
let videoPath: string;
beforeAll(async () => {
  old = await startOldServer();
  service = await startService({ STOWAGE_STALL_TIMEOUT: '1', STOWAGE_FETCH_HOSTS: old.host });
  await service.upload(Buffer.alloc(LARGE, 'v'), { id: 'video' });
  [videoPath] = service.storedPaths();
});

/** Sends the head of an upload, and gives the connection and all that comes back on it. */
async function beginUpload(id: string, length: number, type = 'text/plain') {
  const socket = connect(Number(new URL(service.url).port), '127.0.0.1');
  await once(socket, 'connect');
  socket.write(
    `POST /api/files?id=${id} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer ${TOKEN}\r\n` +
      `Connection: close\r\nContent-Type: ${type}\r\nContent-Length: ${length}\r\n\r\n`,
  );
  return { socket, answer: socket.toArray().then((chunks) => chunks.join('')) };
}

const wasCut = (path: string) =>
  new RegExp(`^(?=.*stalled client).*"${path}"`, 'm').test(service.output);

describe.concurrent('a client', () => {
  it('that stops reading is disconnected, and can ask for the rest', async () => {
    const url = `${service.url}/media/video/paused`;
    const download = await begin(url);
    await eventually(() => wasCut('/media/video/paused'));
    if (hasProc) await eventually(() => openFiles(service.pid, videoPath) === 0);
    await expect(finish(download)).rejects.toThrow();
    const rest = await ask(url, { range: 'bytes=-5', 'if-range': download.headers.etag });
    expect([rest.status, String(rest.body)]).toEqual([206, 'vvvvv']);
  });

  it.each([
    ['raw', 'text/plain', 'start'],
    [
      'form',
      'multipart/form-data; boundary=b',
      '--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\nstart',
    ],
  ])('that stops sending a %s upload gets a 408, and nothing is kept', async (id, type, start) => {
    const { socket, answer } = await beginUpload(id, 1000, type);
    socket.write(start);
    expect(await answer).toMatch(/^HTTP\/1.1 408 .*"code":"request_timeout"/s);
    expect((await service.api('GET', `/api/files/${id}`)).status).toBe(404);
  });

  it('that sends slowly is not cut', async () => {
    const { socket, answer } = await beginUpload('slow', LONG_MS / 50);
    for (let ms = 0; ms < LONG_MS; ms += 50) {
      socket.write('x');
      await sleep(50);
    }
    expect(await answer).toMatch(/^HTTP\/1.1 201 /);
  });

  it('that waits for an ingest is not cut', async () => {
    old.files['/late.txt'] = (_, response) => setTimeout(() => response.end('late'), LONG_MS);
    const ingest = await service.ingest(nativeManifest(`${old.url}/late.txt`));
    expect(ingest.status).toBe('completed');
  });
});
