import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:net';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { metricOf } from '../../support/metrics.js';
import { twoTone } from '../../support/pictures.js';
import { factOf, hasProc, isAlive, mediaProcessesOf } from '../../support/process-facts.js';
import { ask, begin, finish } from '../../support/raw-client.js';
import { eventually, sha256, startService, type Service } from '../../support/service.js';

const SERVED = 'stowage_http_requests_total{area="media",status="200"}';

async function pause(pid: number): Promise<() => void> {
  const resume = () => void (isAlive(pid) && process.kill(pid, 'SIGCONT'));
  process.kill(pid, 'SIGSTOP');
  onTestFinished(resume);
  await eventually(() => /\) T /.test(factOf(pid, 'stat')));
  return resume;
}

describe.runIf(hasProc)('two media processes on SQLite', () => {
  // More than the sockets hold, so a download that is not read stays in flight.
  const video = randomBytes(24 * 1024 * 1024);
  let service: Service;
  const status = async (path: string) => (await ask(service.url + path)).status;
  const allServe = () =>
    eventually(async () => (await metricOf(service, 'stowage_processes')) === 3);

  /** Asks each of them, by pausing the other so that it accepts no connection. */
  async function fromEach<Result>(asking: () => Promise<Result>): Promise<Result[]> {
    const results = [];
    for (const other of mediaProcessesOf(service.pid)) {
      const resume = await pause(other);
      results.push(await asking());
      resume();
    }
    return results;
  }

  beforeAll(async () => {
    service = await startService({ STOWAGE_PROCESSES: '2' });
    await service.upload('steady', { id: 'steady' });
  });

  it('show each change before it is answered', async () => {
    const { url } = await service.upload('shown', { id: 'toggled' });
    for (const visibility of ['private', 'public', 'private']) {
      await fromEach(() => ask(url));
      await service.ok('PATCH', '/api/files/toggled', { visibility });
      const expected = visibility === 'public' ? 200 : 404;
      expect(await fromEach(async () => (await ask(url)).status)).toEqual([expected, expected]);
    }
  });

  it('serve files, links and cached variants while the first process stands still', async () => {
    await service.upload(await twoTone(600, 400).png().toBuffer(), { id: 'picture.png' });
    const variant = await service.bytes('/media/picture.png?width=256');
    await service.upload('unseen', { id: 'unseen' });
    await service.upload('linked', { id: 'linked', visibility: 'private' });
    const link = await service.ok('POST', '/api/files/linked/links', { expiresIn: 600 });

    await pause(service.pid);
    expect(String((await ask(`${service.url}/media/unseen`)).body)).toBe('unseen');
    expect(String((await ask(link.url)).body)).toBe('linked');
    expect((await ask(`${service.url}/media/picture.png?width=256`)).body).toEqual(variant);
  });

  it('do not hold a change up for one that stands still, which then does not show the old', async () => {
    const { url } = await service.upload('shown', { id: 'hidden' });
    await fromEach(() => ask(url));
    const [first, second] = mediaProcessesOf(service.pid);
    const resume = await pause(first);
    const authorization = `Bearer ${service.env.STOWAGE_TOKEN}`;
    const deleted = await ask(`${service.url}/api/files/hidden`, { authorization }, 'DELETE');
    expect(deleted.status).toBe(204);
    await pause(second);
    const asked = ask(url);
    resume();
    expect((await asked).status).toBe(404);
  });

  it('add up their metrics, and keep those of one that dies', async () => {
    const before = await metricOf(service, SERVED);
    await fromEach(() => status('/media/steady'));
    await eventually(async () => (await metricOf(service, SERVED)) === before + 2);

    const killed = mediaProcessesOf(service.pid);
    for (const pid of killed) process.kill(pid, 'SIGKILL');
    await eventually(() => !killed.some(isAlive));
    expect(await status('/media/steady')).toBe(200);
    await eventually(() => allServe().catch(() => false));
    expect(mediaProcessesOf(service.pid)).toHaveLength(2);
    expect(await metricOf(service, SERVED)).toBe(before + 3);
  });

  it('hear of changes and count requests in the place of those that died', async () => {
    const { url } = await service.upload('shown', { id: 'later' });
    const before = await metricOf(service, SERVED);
    expect(await fromEach(async () => (await ask(url)).status)).toEqual([200, 200]);
    await eventually(async () => (await metricOf(service, SERVED)) === before + 2);
    await service.ok('PATCH', '/api/files/later', { visibility: 'private' });
    expect(await fromEach(async () => (await ask(url)).status)).toEqual([404, 404]);
  });

  it('never pass on a broken upload as a whole one', async () => {
    const socket = connect(Number(new URL(service.url).port), '127.0.0.1');
    const head = `POST /api/files?id=broken HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n`;
    const token = `Authorization: Bearer ${service.env.STOWAGE_TOKEN}\r\n`;
    socket.write(`${head}${token}Expect: 100-continue\r\n\r\n`);
    expect(String(await once(socket, 'data'))).toContain('100 Continue');
    socket.end('5\r\nstart\r\n');
    await eventually(() =>
      /"method":"POST","path":"\/api\/files","status":(null|4)/.test(service.output),
    );
    expect(await status('/media/broken')).toBe(404);
  });

  it('pass on a request that announces trailers, and refuse one before its body', async () => {
    const socket = connect(Number(new URL(service.url).port), '127.0.0.1');
    onTestFinished(() => void socket.destroy());
    let received = '';
    socket.on('data', (bytes) => (received += bytes));
    const live = 'GET /health/live HTTP/1.1\r\nHost: a\r\nTrailer: x\r\n\r\n';
    const body = Buffer.alloc(8 * 1024 * 1024);
    socket.write(
      `${live}POST /api/files HTTP/1.1\r\nHost: a\r\nContent-Length: ${body.length}\r\n\r\n`,
    );
    const statuses = () => [...received.matchAll(/HTTP\/1.1 (\d+)/g)].map(([, code]) => code);
    await eventually(() => statuses().length === 2);
    socket.write(body);
    socket.write(live);
    await eventually(() => statuses().length === 3);
    expect(statuses()).toEqual(['200', '401', '200']);
  });

  it('end with a first process that is killed, even in a download, and free the port', async () => {
    const { url } = await service.upload(video, { id: 'video' });
    const downloads = await fromEach(() => begin(url));
    const ends = downloads.map((download) => once(download, 'error'));
    const children = mediaProcessesOf(service.pid);
    await service.stop('SIGKILL');
    await eventually(() => !children.some(isAlive));
    for (const download of downloads) download.resume();
    await Promise.all(ends);
    await expect(ask(url)).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  });

  it.each([
    ['the first process', false],
    ['all of them at once, as systemd sends it', true],
  ])('finish their downloads and uploads at a SIGTERM to %s', async (_, toAll) => {
    await service.start();
    service.output = '';
    const transfers = await fromEach(async () => {
      const headers = {
        authorization: `Bearer ${service.env.STOWAGE_TOKEN}`,
        expect: '100-continue',
      };
      const upload = request(`${service.url}/api/files`, { method: 'POST', headers, agent: false });
      await once(upload, 'continue');
      upload.write('begun, ');
      return { upload, download: await begin(`${service.url}/media/video`) };
    });
    const children = mediaProcessesOf(service.pid);
    const stopped = service.stop('SIGTERM');
    if (toAll) for (const pid of children) process.kill(pid, 'SIGTERM');
    await eventually(() => service.output.includes('"msg":"stopping"'));
    const finishing = transfers.map(async ({ upload, download }) => {
      const [answer] = await once(upload.end('and ended'), 'response');
      const [uploaded, downloaded] = await Promise.all([finish(answer), finish(download)]);
      expect(JSON.parse(String(uploaded.body)).sha256).toBe(sha256('begun, and ended'));
      expect(sha256(downloaded.body)).toBe(sha256(video));
    });
    await Promise.all(finishing);
    expect(await stopped).toBe(0);
    expect(children.map(isAlive)).toEqual([false, false]);
  });
});
