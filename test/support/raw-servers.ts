import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { createSecureContext, TLSSocket } from 'node:tls';
import { atEnd, scratchDirectory } from './scratch.js';

/** A self-signed certificate for `names`. `path` is for NODE_EXTRA_CA_CERTS. */
export function makeCertificate(names = 'IP:127.0.0.1,DNS:localhost') {
  const folder = scratchDirectory();
  const [path, keyPath] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test';
  const rest = ['-addext', `subjectAltName=${names}`, '-out', path, '-keyout', keyPath];
  execFileSync('openssl', [...request.split(' '), ...rest], { stdio: 'pipe' });
  return { path, keyPath, cert: readFileSync(path), key: readFileSync(keyPath) };
}

/**
 * A server that says whatever `answer` writes. It gets the socket, the request's head, and the TCP
 * socket, which differs when `tls` holds the options of a secure context.
 */
export async function startRawServer(answer, tls = undefined) {
  const sockets = new Set();
  const requests = [];
  const secureContext = tls && createSecureContext(tls);
  const server = createServer({ noDelay: true }, (tcp) => {
    sockets.add(tcp.on('error', () => undefined));
    const socket = tls ? new TLSSocket(tcp, { isServer: true, secureContext }) : tcp;
    socket.on('error', () => tcp.destroy());
    socket.on('data', function onRequest(data) {
      const head = data.toString('latin1');
      if (head.startsWith('CONNECT ')) socket.off('data', onRequest);
      requests.push(head);
      answer(socket, head, tcp);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const stop = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  atEnd(stop);
  const { port } = server.address();
  const host = `127.0.0.1:${port}`;
  const url = (path = '/a.bin') => new URL(`${tls ? 'https' : 'http'}://${host}${path}`);
  return { host, port, url, requests, sockets, stop };
}

/** A proxy that reaches only `servers`, by their port, whatever host it is asked for. */
export function startProxy(servers, tls = undefined) {
  return startRawServer((socket, head) => {
    const [method, target] = head.split(' ');
    const url = new URL(method === 'CONNECT' ? `http://${target}` : target);
    const port = Number(url.port);
    if (!servers.some((server) => server.port === port)) {
      return socket.end('HTTP/1.1 404 Not Found\r\n\r\n');
    }
    const onward = connect(port, '127.0.0.1').on('error', () => socket.destroy());
    socket.on('close', () => onward.destroy());
    onward.pipe(socket);
    if (method === 'CONNECT') {
      socket.write('HTTP/1.0 200 Connection established\r\n\r\n');
      socket.pipe(onward);
    } else {
      onward.write(head.replace(url.origin, '').replace(/^proxy-.*\r\n/im, ''));
    }
  }, tls);
}

/** A reply that ends with its connection. */
export const reply = (body, ...fields) =>
  Buffer.concat([
    Buffer.from(['HTTP/1.1 200 OK', 'Connection: close', ...fields, '', ''].join('\r\n'), 'latin1'),
    Buffer.from(body),
  ]);
