import { STATUS_CODES, type ServerResponse } from 'node:http';
import type { Answer } from '../../http/answer.js';
import type { BodyFacts } from '../../http/body-plan.js';

/** Where Node holds a head until it is written. It has no public way to take one as text. */
type WithHeadText = ServerResponse & { _header?: unknown };

/**
 * Node checks and formats every field of every answer, which is a fifth of the cost of a small one.
 * This keeps what it made of an answer's fields from `Date` on, since only those before it change.
 */
export function keepHead(
  answer: Answer,
  response: WithHeadText,
  body: BodyFacts | undefined,
  now: number,
): void {
  const { _header: head } = response;
  if (typeof head !== 'string' || !isOrdinary(response)) return;
  // A date that lies ahead is sent as the present. Without a length, Node decides the framing.
  if ((answer.modified ?? 0) > now || (body && body.length === undefined)) return;
  const start = startOf(answer, now);
  if (!head.startsWith(start)) return;
  answer.keptHead = { text: head.slice(start.length), bodyLength: body?.length };
}

/** False if the head must be written the ordinary way. */
export function writeKeptHead(
  answer: Answer,
  response: WithHeadText,
  body: BodyFacts | undefined,
  now: number,
): boolean {
  const { keptHead, modified = 0 } = answer;
  if (!keptHead || keptHead.bodyLength !== body?.length || modified > now) return false;
  if (!isOrdinary(response)) return false;
  response.statusCode = answer.status;
  response._header = startOf(answer, now) + keptHead.text;
  return true;
}

/** The kept text includes what Node says of the connection. */
function isOrdinary({ shouldKeepAlive, req }: ServerResponse): boolean {
  return shouldKeepAlive && req.httpVersionMinor === 1;
}

function startOf(answer: Answer, now: number): string {
  const fields = answer.timelyFields(now);
  let text = `HTTP/1.1 ${answer.status} ${STATUS_CODES[answer.status] ?? ''}\r\n`;
  for (let at = 0; at < fields.length; at += 2) {
    text += `${fields[at] ?? ''}: ${fields[at + 1] ?? ''}\r\n`;
  }
  return text;
}
