import { once } from 'node:events';
import {
  type IncomingHttpHeaders,
  type IncomingMessage,
  type OutgoingHttpHeaders,
  request,
} from 'node:http';

export interface Reply {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

export interface Asking {
  method?: string;
  signal?: AbortSignal;
  headers?: OutgoingHttpHeaders | Record<string, string[]>;
}

/**
 * Starts a request on a new connection and leaves the body unread. Unlike `fetch`, it sends the
 * path exactly as written, adds no fields and decodes nothing.
 */
export async function begin(url: string, asking: Asking = {}): Promise<IncomingMessage> {
  const [, port, path] = /^http:\/\/127\.0\.0\.1:(\d+)(.*)$/s.exec(url)!;
  const headers = asking.headers as OutgoingHttpHeaders;
  const outgoing = request({ host: '127.0.0.1', port, path, agent: false, ...asking, headers });
  const [incoming] = (await once(outgoing.end(), 'response')) as [IncomingMessage];
  // A failure is reported to whoever reads the body.
  outgoing.on('error', () => {});
  return incoming;
}

export async function finish(incoming: IncomingMessage): Promise<Reply> {
  const body = Buffer.concat(await incoming.toArray());
  return { status: incoming.statusCode!, headers: incoming.headers, body };
}

export async function ask(
  url: string,
  headers: Asking['headers'] = {},
  method = 'GET',
): Promise<Reply> {
  return finish(await begin(url, { method, headers }));
}

export function problemCode(reply: Reply): string {
  return JSON.parse(reply.body.toString()).code;
}

/** The parts of a `multipart/byteranges` reply. */
export function partsOf({ headers, body }: Reply): { range: string; bytes: Buffer }[] {
  const boundary = /^multipart\/byteranges; boundary=(\w+)$/.exec(headers['content-type']!)![1];
  const sections = `\r\n${body.toString('latin1')}`.split(`\r\n--${boundary}`);
  if (sections.shift() !== '' || sections.pop() !== '--\r\n') throw new Error('Bad framing');
  return sections.map((section) => {
    const gap = section.indexOf('\r\n\r\n');
    const range = /Content-Range: (.*)/.exec(section.slice(0, gap))![1]!;
    return { range, bytes: Buffer.from(section.slice(gap + 4), 'latin1') };
  });
}
