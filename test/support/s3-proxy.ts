import { once } from 'node:events';
import { createServer, request, type IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { atEnd } from './scratch.js';

export interface SeenRequest {
  method: string;
  url: string;
  headers: IncomingHttpHeaders;
  body: Buffer;
  /** Sends it on to the server and passes the answer back, even if the client has left. */
  forward(): Promise<void>;
  /** Answers with an error of S3's. */
  refuse(status: number, code: string): void;
}

/** Stands before an S3 server on loopback, and lets `handle` see, hold or refuse each request. */
export async function startS3Proxy(
  endpoint: string,
  handle: (seen: SeenRequest) => unknown,
): Promise<string> {
  const { port } = new URL(endpoint);
  const server = createServer(async (incoming, response) => {
    const { method = '', url = '', headers } = incoming;
    const body = await buffer(incoming).catch(() => null);
    if (!body) return;
    const forward = async (): Promise<void> => {
      const outgoing = request({ host: '127.0.0.1', port, method, path: url, headers }).end(body);
      try {
        const [answer] = await once(outgoing, 'response');
        response.writeHead(answer.statusCode, answer.headers).end(await buffer(answer));
      } catch {
        response.destroy();
      }
    };
    const refuse = (status: number, code: string): void =>
      void response.writeHead(status).end(`<Error><Code>${code}</Code></Error>`);
    await handle({ method, url, headers, body, forward, refuse });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
