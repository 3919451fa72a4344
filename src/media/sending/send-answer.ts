import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import { Logger } from '@nestjs/common';
import type { Answer } from '../../http/answer.js';
import { type BodyFacts, type BodyPlan, wholeBody } from '../../http/body-plan.js';
import type { ByteSource } from '../../http/byte-source.js';
import type { ContentCoding } from '../../http/content-coding.js';
import { CROSS_ORIGIN_FIELDS } from '../../http/cors.js';
import { toSeconds } from '../../http/http-date.js';
import { DeferredRepresentation } from '../../http/representation.js';
import { pathOf } from '../../http/request-path.js';
import { sendProblem } from '../../platform/api/send-problem.js';
import { errorMessage, isProblem, Problem } from '../../platform/errors/problem.js';
import { whenReady } from '../../http/when-ready.js';
import { BodyWriter } from './body-writer.js';
import { CompressionCache, isSmall } from './compression.js';
import { keepHead, writeKeptHead } from './kept-head.js';
import { writeHead } from './write-head.js';

/** Settles once the head is written; the body may go on. `undefined` if nothing had to wait. */
type Sending = Promise<void> | undefined;

const logger = new Logger('Media');
const compressed = new CompressionCache();

/** Writes a decided answer. Only an `HttpException` of the application's own is passed on. */
export function sendAnswer(answer: Answer, response: ServerResponse): Sending {
  const { content } = answer.representation;
  let sending: Sending;
  try {
    sending = sendOutcome(answer, response)?.catch((error: unknown) =>
      fail(answer, response, error),
    );
  } catch (error) {
    fail(answer, response, error);
  } finally {
    if (!sending) content.release?.();
  }
  return sending?.finally(() => content.release?.());
}

function sendOutcome(answer: Answer, response: ServerResponse): Sending {
  const { outcome, representation } = answer;
  const { size } = representation.content;
  switch (outcome.kind) {
    case 'whole':
      if (representation instanceof DeferredRepresentation) {
        return representation
          .make()
          .then((made) => sendAnswer(answer.continuedWith(made), response));
      }
      if (answer.coding) return sendCompressed(answer, response, answer.coding);
      return sendBody(answer, response, wholeBody(representation.type, size));
    case 'partial':
      return sendBody(answer, response, outcome.body);
    case 'not-modified':
      sendAtOnce(answer, response, undefined);
      return undefined;
    case 'precondition-failed':
      sendProblem(response, preconditionFailed(), corsHeaders(answer));
      return undefined;
    case 'unsatisfiable':
      sendProblem(response, unsatisfiable(size), corsHeaders(answer));
      return undefined;
  }
}

function sendCompressed(answer: Answer, response: ServerResponse, coding: ContentCoding): Sending {
  const { content, type } = answer.representation;
  const isHead = answer.method === 'HEAD';
  if (isHead && !isSmall(content)) {
    // The length alone is not worth compressing for.
    return sendHeadOnly(answer, response, {
      type,
      length: compressed.peek(content, coding)?.length,
    });
  }
  if (!response.socket) return afterEarlierAnswers(answer, response);

  const isWanted = (): boolean => !response.req.socket.destroyed;
  return whenReady(compressed.get(content, coding, isWanted), (bytes) => {
    if (!isWanted()) return undefined;
    if (!bytes) return sendOutcome(answer.uncompressed(), response);
    if (!isSmall(content)) response.once('close', compressed.hold(content, coding, bytes));
    sendAtOnce(answer, response, { type, length: bytes.length }, isHead ? undefined : bytes);
    return undefined;
  });
}

function sendHeadOnly(answer: Answer, response: ServerResponse, facts: BodyFacts): Sending {
  return whenReady(answer.representation.content.probe?.(), () => {
    sendAtOnce(answer, response, facts);
    return undefined;
  });
}

/** A pipelined request holds nothing while it waits for its turn, which may never come. */
function afterEarlierAnswers(answer: Answer, response: ServerResponse): Sending {
  answer.representation.content.release?.();
  return once(response, 'socket').then(() => sendOutcome(answer, response));
}

function sendBody(answer: Answer, response: ServerResponse, plan: BodyPlan): Sending {
  const { content } = answer.representation;
  if (answer.method === 'HEAD' || plan.length === 0) return sendHeadOnly(answer, response, plan);
  if (!response.socket) return afterEarlierAnswers(answer, response);
  return whenReady(content.open(), (source) => sendSource(answer, response, plan, source));
}

function sendSource(
  answer: Answer,
  response: ServerResponse,
  plan: BodyPlan,
  source: ByteSource,
): Sending {
  const only = plan.parts.length === 1 ? plan.parts[0] : undefined;
  if (only && source.kind === 'buffer' && only.end < source.buffer.length) {
    const { buffer } = source;
    const isAll = plan.length === buffer.length;
    sendAtOnce(answer, response, plan, isAll ? buffer : buffer.subarray(only.start, only.end + 1));
    return undefined;
  }

  return new Promise((resolve, reject) => {
    let hasBegun = false;
    const writer = new BodyWriter(response, answer.representation, () => {
      sendHead(answer, response, plan);
      hasBegun = true;
      resolve();
    });
    writer.write(source, plan).then(resolve, (error: unknown) => {
      if (writer.isAbandoned) resolve();
      else if (hasBegun) cutShort(response, error);
      else reject(error instanceof Error ? error : new Error(String(error)));
    });
  });
}

function sendHead(answer: Answer, response: ServerResponse, plan: BodyFacts | undefined): void {
  const now = toSeconds(Date.now());
  if (writeKeptHead(answer, response, plan, now)) return;
  const fields = answer.head(plan, now);
  writeHead(response, answer.status, fields, answer.representation.presentation.headers);
  if (answer.isReplayed) keepHead(answer, response, plan, now);
}

function sendAtOnce(
  answer: Answer,
  response: ServerResponse,
  plan: BodyFacts | undefined,
  body?: Buffer,
): void {
  sendHead(answer, response, plan);
  response.end(body);
  if (body) answer.representation.presentation.onSent?.(body.length);
}

function fail(answer: Answer, response: ServerResponse, error: unknown): void {
  if (response.headersSent) {
    cutShort(response, error);
    return;
  }
  // Work for a client that has hung up is dropped, and that is no fault.
  if (response.req.socket.destroyed && isProblem(error, 'busy')) return;
  if (isHttpException(error)) {
    response.setHeader('Cache-Control', 'no-store');
    throw error;
  }
  const problem = isProblem(error)
    ? error
    : new Problem('storage_unavailable', 'The file cannot be read now. Try again shortly.');
  if (problem.status >= 500)
    logger.error(`Cannot send ${pathOf(response.req)}: ${describe(error)}`);
  sendProblem(response, problem, corsHeaders(answer));
}

function corsHeaders({ representation }: Answer): Record<string, string> {
  return representation.presentation.cors ? CROSS_ORIGIN_FIELDS : {};
}

/** Not `instanceof`, because the application may have its own copy of Nest. */
function isHttpException(error: unknown): error is Error {
  return error instanceof Error && 'getStatus' in error && 'getResponse' in error;
}

/** Closing the connection is the only way left to say that the body is not whole. */
function cutShort(response: ServerResponse, error: unknown): void {
  logger.error(`Cut ${pathOf(response.req)} short: ${describe(error)}`);
  response.destroy();
}

function describe(error: unknown): string {
  const cause = error instanceof Error ? error.cause : undefined;
  return errorMessage(error) + (cause === undefined ? '' : ` (${describe(cause)})`);
}

function preconditionFailed(): Problem {
  const detail = 'The file is not the version that the request names. Fetch it again.';
  return new Problem('precondition_failed', detail);
}

/** RFC 9110 15.5.17 */
function unsatisfiable(size: number): Problem {
  const detail = `The file has ${size} bytes. Ask for a range that starts within them.`;
  const headers = { 'Content-Range': `bytes */${size}`, 'Accept-Ranges': 'bytes' };
  return new Problem('range_not_satisfiable', detail, { headers });
}
