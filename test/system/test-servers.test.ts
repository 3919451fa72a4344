import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished, vi } from 'vitest';
import { startDaemon } from '../support/daemon.js';
import { startNginx } from '../support/nginx.js';
import { sparePort } from '../support/ports.js';
import { queryPostgres, startPostgres } from '../support/postgres.js';
import { describeWith } from '../support/programs.js';
import { startSeaweedfs } from '../support/seaweedfs.js';

vi.mock('../support/ports.js', { spy: true });

async function occupy(stranger: Server, port: number): Promise<void> {
  const sockets: Socket[] = [];
  stranger.on('connection', (socket) => sockets.push(socket.on('error', () => undefined)));
  await once(stranger.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    stranger.close();
    for (const socket of sockets) socket.destroy();
  });
}

/** Lets a stranger take a port just after it was chosen: the next one, or the one after `skip`. */
function takeChosenPort(stranger: Server, skip = 0): void {
  const choose = async (): Promise<number> => {
    const ports = await vi.importActual<{ sparePort: typeof sparePort }>('../support/ports.js');
    return ports.sparePort();
  };
  for (let count = 0; count < skip; count += 1) vi.mocked(sparePort).mockImplementationOnce(choose);
  vi.mocked(sparePort).mockImplementationOnce(async () => {
    const port = await choose();
    await occupy(stranger, port);
    return port;
  });
}

async function started<Running extends { close(): Promise<void> }>(starting: Promise<Running>) {
  const server = await starting;
  onTestFinished(() => server.close());
  return server;
}

it('probes again when a probe hangs, as on a stranger that has since left the port', async () => {
  const probe = vi.fn(async () => undefined).mockReturnValueOnce(new Promise(() => undefined));
  const daemon = await startDaemon(
    process.execPath,
    ['-e', 'setTimeout(() => {}, 30_000)'],
    {},
    probe,
  );
  await daemon.stop();
  expect(probe).toHaveBeenCalledTimes(2);
});

describeWith('nginx', 'the test nginx', () => {
  it('moves off a port on which a stranger answers', async () => {
    const stranger = createHttpServer((_, response) => response.end('stranger'));
    takeChosenPort(stranger);
    const nginx = await started(
      startNginx(({ listen }) => `server { listen ${listen}; return 200 ours; }`),
    );
    expect([stranger.listening, await (await fetch(nginx.url)).text()]).toEqual([true, 'ours']);
  });

  it('still fails at once for another cause, and says which', async () => {
    await expect(startNginx(() => 'nonsense;')).rejects.toThrow('unknown directive "nonsense"');
  });
});

describeWith('postgres', 'the test PostgreSQL', () => {
  it('moves off a port on which another PostgreSQL answers', async () => {
    const other = await started(startPostgres());
    const stranger = createServer((near) => {
      const far = connect(Number(new URL(other.url).port), '127.0.0.1');
      near.pipe(far.on('error', () => near.destroy())).pipe(near);
    });
    takeChosenPort(stranger);
    const ours = await started(startPostgres());
    const directoryOf = ({ url }) => queryPostgres(url, 'SHOW data_directory');
    expect(stranger.listening).toBe(true);
    expect(await directoryOf(ours)).not.toEqual(await directoryOf(other));
  });

  it('starts again on its own port, once a stranger has left it', async () => {
    const postgres = await started(startPostgres());
    await postgres.stop();
    const stranger = createServer();
    await occupy(stranger, Number(new URL(postgres.url).port));
    let hasStarted = false;
    const starting = postgres.start().finally(() => (hasStarted = true));
    await sleep(1000);
    expect(hasStarted).toBe(false);
    stranger.close();
    await starting;
    expect(await queryPostgres(postgres.url, 'SELECT 1 AS one')).toEqual([{ one: 1 }]);
  });
});

describeWith('weed', 'the test SeaweedFS', () => {
  async function expectToStore(): Promise<void> {
    const { client, createBucket } = await started(startSeaweedfs());
    const place = { Bucket: await createBucket(), Key: 'a' };
    await client.putObject({ ...place, Body: 'ours' });
    expect(await (await client.getObject(place)).Body!.transformToString()).toBe('ours');
  }

  it('moves off a port on which a stranger agrees to everything, and writes nothing there', async () => {
    const methods: string[] = [];
    const stranger = createHttpServer((request, response) => {
      methods.push(request.resume().method!);
      response.end(request.method === 'GET' ? '<ListAllMyBucketsResult/>' : '');
    });
    takeChosenPort(stranger);
    await expectToStore();
    expect([stranger.listening, methods.filter((method) => method !== 'GET')]).toEqual([true, []]);
  });

  it.each([
    ['S3', 0],
    ['master', 1],
    ['volume', 3],
  ])('moves off its %s port when a stranger there never answers', async (_, skip) => {
    const stranger = createServer();
    takeChosenPort(stranger, skip);
    await expectToStore();
    expect(stranger.listening).toBe(true);
  });
});
