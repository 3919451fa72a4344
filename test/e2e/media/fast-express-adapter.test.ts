import { once } from 'node:events';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Express } from 'express';
import { expect, onTestFinished, test } from 'vitest';
import { FastExpressAdapter } from '../../../src/media/fast-express.adapter.js';

async function start() {
  const adapter = new FastExpressAdapter();
  adapter.initHttpServer({ forceCloseConnections: true });
  const server = adapter.getHttpServer() as Server;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(async () => void (await adapter.close()));
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { adapter, app: adapter.getInstance<Express>(), server, url };
}

test('requests and responses have their final prototypes before Express sees them', async () => {
  const { app, server, url } = await start();
  const prototypes: unknown[] = [];
  server.prependListener('request', (request, response) => {
    prototypes.push(Object.getPrototypeOf(request), Object.getPrototypeOf(response));
  });
  app.get('/', (request, response) => {
    prototypes.push(Object.getPrototypeOf(request), Object.getPrototypeOf(response));
    response.json({ a: request.query.a, hasApp: request.app === app });
  });

  const reply = await fetch(`${url}/?a=1`);

  expect(await reply.json()).toEqual({ a: '1', hasApp: true });
  expect(prototypes[0]).toBe(prototypes[2]);
  expect(prototypes[1]).toBe(prototypes[3]);
  expect(reply.headers.has('etag')).toBe(false);
  expect(reply.headers.has('x-powered-by')).toBe(false);
});

test('forceCloseConnections ends a response that is still open', async () => {
  const { adapter, app, url } = await start();
  app.get('/', (_request, response) => void response.write('more to come'));
  const reply = await fetch(url);

  await adapter.close();

  await expect(reply.text()).rejects.toThrow();
});
