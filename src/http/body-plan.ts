import { randomUUID } from 'node:crypto';
import { type ByteRange, contentRange } from './range.js';

export interface BodyPart extends ByteRange {
  /** Latin-1 text that goes before the bytes. */
  preamble: string;
}

/** What the head says of a body. Only an answer to HEAD may leave out the length (RFC 9110 9.3.2). */
export interface BodyFacts {
  type: string;
  length?: number;
  contentRange?: string;
}

/** What a body consists of, known before a byte is read. */
export interface BodyPlan extends BodyFacts {
  length: number;
  parts: BodyPart[];
  /** Latin-1 text that goes after the last part. */
  epilogue: string;
}

/** How much longer than the whole file a multipart body may be (RFC 9110 17.15). */
const MAX_OVERHEAD = 1024;

export function wholeBody(type: string, size: number): BodyPlan {
  const parts = size === 0 ? [] : [{ start: 0, end: size - 1, preamble: '' }];
  return { type, length: size, contentRange: undefined, parts, epilogue: '' };
}

/** The body of a 206, or `undefined` when the whole file is much cheaper to send. */
export function partialBody(
  type: string,
  size: number,
  ranges: readonly [ByteRange, ...ByteRange[]],
): BodyPlan | undefined {
  if (ranges.length === 1) return singlePart(type, size, ranges[0]);
  const plan = multipart(type, size, ranges);
  return plan.length > size + MAX_OVERHEAD ? undefined : plan;
}

/** RFC 9110 15.3.7.1 */
function singlePart(type: string, size: number, range: ByteRange): BodyPlan {
  const { start, end } = range;
  return {
    type,
    length: end - start + 1,
    contentRange: contentRange(range, size),
    parts: [{ start, end, preamble: '' }],
    epilogue: '',
  };
}

/** RFC 9110 14.6. The boundary is new each time, so that no file can be made to contain it. */
function multipart(type: string, size: number, ranges: readonly ByteRange[]): BodyPlan {
  const boundary = randomUUID().replaceAll('-', '');
  const parts = ranges.map((range, index) => ({
    start: range.start,
    end: range.end,
    preamble:
      `${index === 0 ? '' : '\r\n'}--${boundary}\r\n` +
      `Content-Type: ${type}\r\nContent-Range: ${contentRange(range, size)}\r\n\r\n`,
  }));
  const epilogue = `\r\n--${boundary}--\r\n`;
  const length = parts.reduce(
    (sum, { start, end, preamble }) => sum + preamble.length + (end - start + 1),
    epilogue.length,
  );
  return {
    type: `multipart/byteranges; boundary=${boundary}`,
    length,
    contentRange: undefined,
    parts,
    epilogue,
  };
}
