import { once } from 'node:events';
import { readFileSync, statSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { scratchDirectory } from '../../support/scratch.js';
import { eventually, runCli, startService, TOKEN } from '../../support/service.js';

const LINK_TOKEN = 'a-link-token-for-tests';
const authorization = `Bearer ${TOKEN}`;

let service;
beforeAll(async () => {
  service = await startService({ STOWAGE_LINK_TOKEN: LINK_TOKEN, STOWAGE_LOG_LEVEL: 'debug' });
});

describe('the token', () => {
  it('guards every documented route under /api, and unknown ones', async () => {
    const { paths } = await (await service.fetch('/api/openapi.json')).json();
    const routes = Object.entries(paths)
      .filter(([path]) => path.startsWith('/api/'))
      .flatMap(([path, methods]) =>
        Object.keys(methods).map((method) => [method.toUpperCase(), path.replace(/\{\w+\}/g, 'x')]),
      );
    expect(routes.length).toBeGreaterThan(20);
    for (const [method, path] of [...routes, ['GET', '/api/unknown'], ['GET', '/api']]) {
      const answer = await service.fetch(path, {
        method,
        headers: { authorization: `${authorization}x` },
      });
      expect([method, path, answer.status]).toEqual([method, path, 401]);
      expect(answer.headers.get('content-type')).toBe('application/problem+json');
    }
  });

  it('is asked for before the body is', async () => {
    const headers = { expect: '100-continue', 'content-length': 1e9 };
    const upload = request(`${service.url}/api/files`, { method: 'POST', headers });
    let wasInvited = false;
    upload.on('continue', () => (wasInvited = true)).flushHeaders();
    const [answer] = await once(upload, 'response');
    upload.destroy();
    expect([answer.statusCode, wasInvited]).toEqual([401, false]);
  });

  it('for links is invited to send its body too', async () => {
    const { id } = await service.upload('linked');
    const headers = { expect: '100-continue', authorization: `Bearer ${LINK_TOKEN}` };
    const asking = request(`${service.url}/api/files/${id}/links`, { method: 'POST', headers });
    asking.on('continue', () => asking.end('{"expiresIn":60}')).flushHeaders();
    expect((await once(asking, 'response'))[0].resume().statusCode).toBe(201);
  });

  it('for links can do nothing else', async () => {
    const { status } = await service.api('GET', '/api/files', undefined, {
      authorization: `Bearer ${LINK_TOKEN}`,
    });
    expect(status).toBe(403);
  });

  it.each(['/health/live', '/health/ready', '/api/docs', '/api/openapi.json'])(
    'is not needed for %s',
    async (path) => {
      expect((await service.fetch(path)).status).toBe(200);
    },
  );

  it('stays out of the log, which is JSON', async () => {
    await service.api('GET', '/media/logged?token=a-secret-link');
    await eventually(() => service.output.includes('/media/logged'));
    expect(service.output).not.toMatch(new RegExp(`${TOKEN}|${LINK_TOKEN}|a-secret-link`));
    for (const line of service.output.trim().split('\n'))
      expect(JSON.parse(line)).toHaveProperty('msg');
  });

  it('is made on first start, for the owner alone, and kept', async () => {
    const own = await startService({ STOWAGE_TOKEN: '' });
    const path = join(own.dataDir, 'token');
    const headers = { authorization: `Bearer ${readFileSync(path, 'utf8').trim()}` };
    expect(statSync(path).mode & 0o777).toBe(0o600);
    await own.restart();
    expect((await own.fetch('/api/files', { headers })).status).toBe(200);
  });
});

describe('starting', () => {
  it('names every setting that is wrong, and no secret', async () => {
    const env = {
      STOWAGE_TOKEN: 'too-short',
      STOWAGE_ROOTS: '/srv',
      STOWAGE_PUBLIC_URL: 'example.org',
      STOWAGE_PORT: '1',
    };
    const { status, stderr } = await runCli(['serve', '--port', '80a'], {
      env,
      cwd: scratchDirectory(),
    });
    expect(status).toBe(1);
    expect(stderr.match(/^STOWAGE_\w+/gm)).toEqual([
      'STOWAGE_PORT',
      'STOWAGE_TOKEN',
      'STOWAGE_ROOTS',
      'STOWAGE_PUBLIC_URL',
    ]);
    expect(stderr).not.toContain('too-short');
  });

  it('refuses a port or a data directory that is in use', async () => {
    const serve = (dataDir, port) => runCli(['serve', '--data-dir', dataDir, '--port', port]);
    expect((await serve(service.dataDir, '0')).stderr).toContain('Another Stowage process');
    expect((await serve(scratchDirectory(), new URL(service.url).port)).stderr).toContain('in use');
  });

  it('hands out URLs under the public one', async () => {
    const behindProxy = await startService({ STOWAGE_PUBLIC_URL: 'https://example.org/assets/' });
    const { headers, body } = await behindProxy.api('POST', '/api/files?id=a&name=a.txt', 'a');
    expect(body.url).toBe('https://example.org/assets/media/a/a.txt');
    expect(headers.get('location')).toBe('/assets/api/files/a');
  });
});

it('lets a running upload finish at SIGTERM, then ends cleanly', async () => {
  const stopping = await startService();
  const upload = request(`${stopping.url}/api/files?id=late`, {
    method: 'POST',
    headers: { authorization },
  });
  upload.write('first half, ');
  await eventually(() => stopping.storedPaths().length === 1);
  const stopped = stopping.stop();
  await eventually(() => stopping.output.includes('stopping'));
  const [answer] = await once(upload.end('second half'), 'response');
  expect([answer.resume().statusCode, await stopped]).toEqual([201, 0]);
  await stopping.start();
  expect(String(await stopping.bytes('/media/late'))).toBe('first half, second half');
});
