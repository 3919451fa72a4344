import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import {
  Downloader,
  type Download,
  type DownloaderOptions,
  type FetchOptions,
} from '../../../../src/ingest/sources/downloader.js';

/** `count` is 1 for the server's first request. */
type Handler = (request: IncomingMessage, response: ServerResponse, count: number) => unknown;

export interface OldServer {
  host: string;
  port: number;
  requests: IncomingMessage[];
  connections: number;
  url(path?: string): URL;
}

/** A server on loopback that lasts for one test. */
export async function oldServer(handle: Handler): Promise<OldServer> {
  const server = createServer((request, response) => {
    handle(request, response, old.requests.push(request));
  }).on('connection', () => old.connections++);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const { port } = server.address() as AddressInfo;
  const old: OldServer = {
    host: `127.0.0.1:${port}`,
    port,
    requests: [],
    connections: 0,
    url: (path = '/a.bin') => new URL(`http://${old.host}${path}`),
  };
  return old;
}

export function downloaderWith(options: Partial<DownloaderOptions> = {}): Downloader {
  const downloader = new Downloader({
    allowedHosts: ['127.0.0.1'],
    perHost: 4,
    timeoutMs: 60_000,
    attempts: 3,
    backoffMs: 1,
    ...options,
  });
  onTestFinished(() => downloader.close());
  return downloader;
}

export async function download(
  url: URL,
  options: FetchOptions = {},
  downloader = downloaderWith(),
): Promise<Download & { bytes: Buffer; starts: number }> {
  let starts = 0;
  const result = await downloader.fetch(url, options, async (one) => ({
    ...one,
    starts: ++starts,
    bytes: await buffer(one.body),
  }));
  if (result === 'not-modified') throw new Error(result);
  return result;
}
