import {
  Agent,
  maxHeaderSize,
  request as sendRequest,
  type ClientRequest,
  type IncomingMessage,
  type ServerResponse,
} from 'node:http';
import type { Socket } from 'node:net';
import { discardBody } from '../../platform/api/problem.filter.js';
import { sendProblem } from '../../platform/api/send-problem.js';
import { errorMessage, Problem } from '../../platform/errors/problem.js';
import { continuesLater, loggedElsewhere } from '../http-server.js';
import { INLET_HOST, PEER_FIELD } from './inlet.js';
import type { Inlet } from './messages.js';

const OF_ONE_CONNECTION = /^(connection|keep-alive|trailer|upgrade)$/i;
const FIRST_SEGMENT = /^\/([^/?#]*)/;

/** One client's connection to the first process, which closes with the client's own. */
interface Line {
  agent: Agent;
  running: Set<ClientRequest>;
}

/** Passes requests from a media process to the first process, and their answers back. */
export class Relay {
  private readonly lines = new WeakMap<Socket, Line>();
  private readonly segments: Set<string>;

  constructor(private readonly inlet: Inlet) {
    this.segments = new Set(inlet.segments);
  }

  /** Whether the first process has a route that might take this target. */
  takes(target: string): boolean {
    const segment = FIRST_SEGMENT.exec(target)?.[1];
    return segment === undefined || this.segments.has(segment);
  }

  pass(request: IncomingMessage, response: ServerResponse, target: string): void {
    if (request.socket.destroyed) return;
    const { agent, running } = this.lineOf(request.socket);
    let passed: ClientRequest;
    try {
      passed = sendRequest({
        agent,
        host: INLET_HOST,
        port: this.inlet.port,
        method: request.method,
        path: target,
        headers: this.fieldsOf(request, response),
        maxHeaderSize: 64 * maxHeaderSize,
      });
    } catch (cause) {
      // Node's client is stricter than its server.
      const detail = `The request cannot be taken as it is written: ${errorMessage(cause)}.`;
      sendProblem(response, new Problem('invalid_request', detail, { cause }));
      discardBody(request);
      return;
    }
    running.add(passed);
    loggedElsewhere.add(response);
    passed.on('continue', () => response.writeContinue());
    passed.on('response', (answer) => {
      sendBack(answer, response);
      // After an early answer, Node's client would wait for ever to send the rest of the body.
      answer.on('end', () => passed.writableEnded || passed.destroy());
    });
    // The change may have been made all the same, so no status would be true. An answer that has
    // begun reports its own end.
    passed.on('error', () => response.headersSent || request.socket.destroy());
    passed.on('close', () => {
      running.delete(passed);
      discardBody(request);
    });
    // A refusal need not wait for the body.
    if (hasBody(request)) passed.flushHeaders();
    // A body that breaks off is never ended here, so it cannot pass for a whole one.
    request.pipe(passed);
  }

  private fieldsOf(request: IncomingMessage, response: ServerResponse): string[] {
    const { rawHeaders, socket } = request;
    const fields = [PEER_FIELD, `${this.inlet.secret} ${socket.remoteAddress ?? ''}`];
    for (const [name, value] of pairsOf(rawHeaders)) {
      const lower = name.toLowerCase();
      if (lower === PEER_FIELD || (lower === 'expect' && !continuesLater(request))) continue;
      fields.push(name, value);
    }
    if (!response.shouldKeepAlive) fields.push('Connection', 'close');
    // Or Node would announce a chunked one.
    return hasBody(request) ? fields : [...fields, 'Content-Length', '0'];
  }

  private lineOf(socket: Socket): Line {
    const known = this.lines.get(socket);
    if (known) return known;
    const agent = new Agent({ keepAlive: true, maxSockets: 1, noDelay: true });
    const line = { agent, running: new Set<ClientRequest>() };
    socket.once('close', () => {
      for (const passed of line.running) passed.destroy();
      agent.destroy();
    });
    this.lines.set(socket, line);
    return line;
  }
}

const hasBody = ({ headers }: IncomingMessage): boolean =>
  'content-length' in headers || 'transfer-encoding' in headers;

function sendBack(answer: IncomingMessage, response: ServerResponse): void {
  if (response.headersSent) {
    answer.destroy();
    return;
  }
  for (const name of response.getHeaderNames()) response.removeHeader(name);
  for (const [name, value] of pairsOf(answer.rawHeaders)) {
    if (name.toLowerCase() !== 'transfer-encoding') response.appendHeader(name, value);
  }
  if (answer.headers.connection === 'close') response.shouldKeepAlive = false;
  response.writeHead(answer.statusCode ?? 500);
  // Ending normally would make a partial body look complete.
  answer.on('error', () => response.destroy()).pipe(response);
}

function* pairsOf(raw: string[]): Generator<[name: string, value: string]> {
  for (let at = 0; at < raw.length; at += 2) {
    const [name = '', value = ''] = [raw[at], raw[at + 1]];
    if (!OF_ONE_CONNECTION.test(name)) yield [name, value];
  }
}
