import { once } from 'node:events';
import { connect } from 'node:net';
import { Worker } from 'node:worker_threads';
import { describe, expect, it, onTestFinished } from 'vitest';
import { proxyFor } from '../../../../src/ingest/sources/http/proxies.js';
import { connectToAny } from '../../../../src/ingest/sources/http/sockets.js';
import {
  makeCertificate,
  reply,
  startProxy,
  startRawServer,
} from '../../../support/raw-servers.js';
import { download, downloaderWith } from './old-server.js';

const certificate = makeCertificate();
const hello = (socket) => socket.end(reply('hello'));
const text = async (url, options) =>
  String((await download(new URL(url), {}, downloaderWith(options))).bytes);
const loopback = async () => [{ address: '127.0.0.1', family: 4 }];

describe('TLS', () => {
  it.each([
    ['a bad certificate', {}],
    ['TLS 1.0', { minVersion: 'TLSv1', maxVersion: 'TLSv1', ciphers: 'ALL:@SECLEVEL=0' }],
  ])('accepts %s only from a host that is named', async (_, options) => {
    const server = await startRawServer(hello, { ...certificate, ...options });
    await expect(text(server.url(), { insecureHosts: ['127.0.0.1:1'] })).rejects.toThrow(
      `adding ${server.host} to STOWAGE_FETCH_INSECURE_HOSTS`,
    );
    expect([server.sockets.size, server.requests.length]).toEqual([1, 0]);
    expect(await text(server.url(), { insecureHosts: [server.host] })).toBe('hello');
  });
});

it('keeps a slow attempt to connect going while it tries the next address', async () => {
  // A blocked listener with a full queue drops the first SYN, which is sent again after a second.
  const gate = new Int32Array(new SharedArrayBuffer(4));
  const listener = `
    const { parentPort, workerData } = require('node:worker_threads');
    const server = require('node:net').createServer((socket) => socket.on('error', () => {}));
    server.listen({ host: '127.0.0.1', port: 0, backlog: 1 }, () => {
      parentPort.postMessage(server.address().port);
      Atomics.wait(workerData, 0, 0);
    });`;
  const worker = new Worker(listener, { eval: true, workerData: gate });
  onTestFinished(async () => void (await worker.terminate()));
  const [port] = await once(worker, 'message');
  const fillers = [1, 2].map(() => connect(port, '127.0.0.1').on('error', () => undefined));
  await Promise.all(fillers.map((socket) => once(socket, 'connect')));
  const closed = await startRawServer(hello);
  closed.stop();

  const endpoints = [port, closed.port].map((port) => ({ host: '127.0.0.1', port }));
  const connecting = connectToAny(endpoints, new AbortController().signal);
  Atomics.store(gate, 0, 1);
  setTimeout(() => Atomics.notify(gate, 0), 400);
  const socket = await connecting;
  expect(socket.remotePort).toBe(port);
  for (const one of [socket, ...fillers]) one.destroy();
});

describe('a proxy', () => {
  it.each([
    ['http://a.example/', { HTTP_PROXY: 'p:1' }, 'p:1'],
    ['http://a.example/', { HTTP_PROXY: 'p:1', http_proxy: 'https://q:2' }, 'q:2'],
    ['https://a.example/', { HTTP_PROXY: 'p:1' }, undefined],
    ['https://a.example/', { HTTPS_PROXY: 'p:1' }, 'p:1'],
  ])('for %s with %j is %s', (url, variables, host) => {
    expect(proxyFor(new URL(url), variables)?.host).toBe(host);
  });

  it.each([
    ['*', 'a.example', true],
    ['x, A.example', 'www.a.example', true],
    ['.a.example', 'a.example.', true],
    ['*.a.example', 'www.a.example', true],
    ['a.example', 'nota.example', false],
    ['a.example:80', 'a.example', true],
    ['a.example:81', 'a.example', false],
    ['192.0.2.0/24', '192.0.2.7', true],
    ['2.7,::1,192.0.3.0/24', '192.0.2.7', false],
    ['::1', '[::1]', true],
    ['[::1]:80', '[::1]', true],
  ])('with NO_PROXY=%s is left out for %s: %s', (NO_PROXY, host, isLeftOut) => {
    const proxy = proxyFor(new URL(`http://${host}/`), { HTTP_PROXY: 'p:1', NO_PROXY });
    expect(proxy === null).toBe(isLeftOut);
  });

  it.each([
    ['plain', undefined],
    ['secure', certificate],
  ])('that is %s is given the checked address, and alone its password', async (_, tls) => {
    const servers = [await startRawServer(hello), await startRawServer(hello, certificate)];
    const proxy = await startProxy(servers, tls);
    const address = proxy.url('').href.replace('//', '//ann:p%40ss@');
    const options = {
      allowedHosts: ['old.localhost', '127.0.0.1'],
      insecureHosts: ['old.localhost', '127.0.0.1'],
      resolve: loopback,
      proxyVariables: { HTTP_PROXY: address, HTTPS_PROXY: address },
    };
    for (const server of servers) {
      const named = server.url().href.replace('127.0.0.1', 'old.localhost');
      expect(await text(named, options)).toBe('hello');
      expect(proxy.requests.at(-1)).toContain(`CONNECT ${server.host} `);
      expect(server.requests[0]).toContain(`Host: old.localhost:${server.port}`);
      expect(await text(server.url(), options)).toBe('hello');
      expect(server.requests.join()).not.toMatch(/authorization/i);
    }
    expect(proxy.requests[1]).toContain(`GET ${servers[0].url()} `);
    expect(proxy.requests.filter((head) => head.includes(btoa('ann:p@ss')))).toHaveLength(4);
  });

  it.each([false, true])('is not asked for a refused host (trusted: %s)', async (trustProxy) => {
    const other = await startRawServer(hello);
    const server = await startRawServer((socket) =>
      socket.end(`HTTP/1.1 302 Found\r\nLocation: ${other.url()}\r\n\r\n`),
    );
    const proxy = await startProxy([server, other]);
    const options = {
      allowedHosts: ['old.localhost', server.host],
      resolve: loopback,
      proxyVariables: { HTTP_PROXY: proxy.host },
      trustProxy,
    };
    for (const [url, host] of [
      [other.url(), other.host],
      [server.url(), other.host],
      [`http://old.localhost:${other.port}/`, '127.0.0.1'],
    ]) {
      await expect(text(url, options)).rejects.toMatchObject({
        code: 'host_not_allowed',
        members: { host },
      });
    }
    expect([proxy.requests.length, other.requests.length]).toEqual([1, 0]);
  });

  it('looks up a name only when it is trusted to', async () => {
    const server = await startRawServer(hello);
    const proxy = await startProxy([server]);
    const url = `http://old.localhost:${server.port}/a`;
    const options = {
      allowedHosts: ['old.localhost'],
      resolve: () => Promise.reject(Object.assign(new Error('no'), { code: 'ENOTFOUND' })),
      proxyVariables: { HTTP_PROXY: proxy.host },
    };
    await expect(text(url, options)).rejects.toThrow('STOWAGE_FETCH_TRUST_PROXY');
    expect(await text(url, { ...options, trustProxy: true })).toBe('hello');
    expect(proxy.requests).toEqual([expect.stringContaining(`GET ${url} `)]);
  });

  it('is named when it fails, and its 404 is no lost file', async () => {
    const server = await startRawServer(hello, certificate);
    const proxy = await startProxy([]);
    const through = (HTTPS_PROXY) => text(server.url(), { proxyVariables: { HTTPS_PROXY } });
    await expect(through(proxy.host)).rejects.toMatchObject({
      code: 'download_failed',
      detail: expect.stringContaining(`the proxy ${proxy.host} answered 404`),
    });
    proxy.stop();
    await expect(through(proxy.host)).rejects.toThrow(`refused at the proxy ${proxy.host}`);
    await expect(through(`socks5://${proxy.host}`)).rejects.toThrow('HTTPS_PROXY is not an http');
    expect(server.sockets.size).toBe(0);
  });
});

describe('a server that is down', () => {
  const failAll = async (server, downloader, count) => {
    for (let number = 0; number < count; number++) {
      const result = download(server.url(`/${number}`), {}, downloader);
      await expect(result).rejects.toMatchObject({ code: 'download_failed' });
    }
  };

  it.each([
    ['drops connections', (socket) => socket.destroy()],
    ['answers 502', (socket) => socket.end('HTTP/1.1 502 Bad Gateway\r\n\r\n')],
  ])('and %s is asked once for each file, until it is back', async (_, fail) => {
    let answer = fail;
    const server = await startRawServer((socket) => answer(socket));
    const downloader = downloaderWith();
    await failAll(server, downloader, 20);
    expect(server.requests).toHaveLength(3 + 3 + 18);
    answer = hello;
    expect(String((await download(server.url(), {}, downloader)).bytes)).toBe('hello');
  });

  it('and silent is left alone for a while', async () => {
    let answer = (socket) => socket.resume();
    const server = await startRawServer((socket) => answer(socket));
    const downloader = downloaderWith({ timeoutMs: 200 });
    const all = Array.from({ length: 100 }, (_, number) =>
      download(server.url(`/${number}`), {}, downloader).catch((error) => error.detail),
    );
    expect((await Promise.all(all)).at(-1)).toContain('was not tried');
    expect(server.requests.length).toBeLessThan(30);
    answer = hello;
    const tryAgain = () =>
      download(server.url(), {}, downloader).then(({ bytes }) => String(bytes));
    await expect.poll(tryAgain, { timeout: 30_000 }).toBe('hello');
  });
});
