import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { BufferSource, ByteSource, StreamSource } from '../../http/byte-source.js';
import type { Allowance } from '../sandbox/sandbox.js';

/** How one run of ffmpeg reaches its file. */
export interface FfmpegInput {
  url: string;
  protocols: string;
  allowance: Partial<Allowance>;
  /** Becomes the child's descriptor 3. */
  fd?: number;
  env?: Record<string, string>;
  /** Aborts with the store's error. ffmpeg would take that for the end of the file. */
  failed: AbortSignal;
  close(): void;
}

export async function openInput(source: ByteSource, size: number): Promise<FfmpegInput> {
  if (source.kind !== 'descriptor') return serveRanges(source, size);
  const failed = new AbortController().signal;
  const path = '/dev/fd/3';
  return {
    url: `file:${path}`,
    protocols: 'file',
    allowance: { read: [path] },
    fd: source.fd,
    failed,
    close: () => null,
  };
}

/**
 * Lets ffmpeg seek in a remote file without copying it first. The server poses as a proxy, so that
 * its password travels in the environment, which other users cannot read as they can a command line.
 */
async function serveRanges(
  source: BufferSource | StreamSource,
  size: number,
): Promise<FfmpegInput> {
  const credentials = `stowage:${randomBytes(16).toString('hex')}`;
  const expected = `Basic ${Buffer.from(credentials).toString('base64')}`;
  const failure = new AbortController();

  async function answer({ headers }: IncomingMessage, response: ServerResponse): Promise<void> {
    if (headers['proxy-authorization'] !== expected) {
      response.writeHead(407, { 'Proxy-Authenticate': 'Basic realm="stowage"' }).end();
      return;
    }
    const start = Number(/^bytes=(\d+)-/.exec(headers.range ?? '')?.[1] ?? 0);
    if (start >= size) {
      response.writeHead(416, { 'Content-Range': `bytes */${size}` }).end();
      return;
    }
    const body =
      source.kind === 'buffer'
        ? Readable.from(source.buffer.subarray(start))
        : await source.stream(start, size - 1);
    response.writeHead(206, {
      'Accept-Ranges': 'bytes',
      'Content-Range': `bytes ${start}-${size - 1}/${size}`,
      'Content-Length': size - start,
    });
    // ffmpeg hangs up whenever it seeks, and that is no failure.
    body.on('error', (error) => response.destroyed || failure.abort(error));
    await pipeline(body, response).catch(() => undefined);
  }

  const server = createServer((request, response) => {
    answer(request, response).catch((error: unknown) => failure.abort(error));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  const address = `127.0.0.1:${port}`;
  return {
    url: `http://${address}/`,
    protocols: 'http,tcp',
    allowance: { port },
    env: { http_proxy: `http://${credentials}@${address}` },
    failed: failure.signal,
    close: () => server.close().closeAllConnections(),
  };
}
