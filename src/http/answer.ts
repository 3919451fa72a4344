import { type BodyFacts, type BodyPlan, partialBody } from './body-plan.js';
import { cacheFields } from './cache-policy.js';
import { chooseCoding, type ContentCoding } from './content-coding.js';
import { derivedTag } from './etag.js';
import { tickingDateFormatter } from './http-date.js';
import { evaluatePreconditions, ifRangeHolds, type Validators } from './preconditions.js';
import { selectRanges } from './range.js';
import type { Representation } from './representation.js';
import type { RequestFields } from './request-fields.js';

export type Outcome =
  | { kind: 'whole' }
  | { kind: 'partial'; body: BodyPlan }
  | { kind: 'not-modified' }
  | { kind: 'precondition-failed' }
  | { kind: 'unsatisfiable' };

const WHOLE: Outcome = { kind: 'whole' };
const NOT_MODIFIED: Outcome = { kind: 'not-modified' };
const formatNow = tickingDateFormatter();

/**
 * The answer to one request, while it is being decided. Preconditions outrank ranges
 * (RFC 9110 13.2.2) in whichever order the two are applied.
 */
export class Answer implements Validators {
  readonly coding: ContentCoding | undefined;
  readonly etag: string | undefined;
  readonly modified: number | undefined;
  outcome = WHOLE;
  /** Whether it is sent again and again, on connections of one server and with no other fields. */
  isReplayed = false;
  /** For such an answer, the part of its head that never changes. */
  keptHead: { text: string; bodyLength: number | undefined } | undefined;
  private acceptsRanges = false;

  /** `wholeStatus` is what the request would get without conditions and ranges. */
  constructor(
    readonly representation: Representation,
    readonly method: string,
    private readonly fields: RequestFields,
    private readonly wholeStatus: number,
    mayCompress = true,
  ) {
    const { etag, modified, isCompressible } = representation;
    this.coding = isCompressible && mayCompress ? chooseCoding(fields) : undefined;
    this.etag = etag !== undefined && this.coding ? derivedTag(etag, this.coding) : etag;
    this.modified = modified;
  }

  /** Redirects and errors ignore conditions (RFC 9110 13.2.1). */
  private get isSuccessfulRead(): boolean {
    return this.wholeStatus === 200 && (this.method === 'GET' || this.method === 'HEAD');
  }

  applyPreconditions(): void {
    if (!this.isSuccessfulRead) return;
    const verdict = evaluatePreconditions(this.fields, this);
    if (verdict === 'not-modified') this.outcome = NOT_MODIFIED;
    if (verdict === 'failed') this.outcome = { kind: 'precondition-failed' };
  }

  applyRange(): void {
    this.acceptsRanges = this.isSuccessfulRead;
    const { range } = this.fields;
    // Only GET has ranges (RFC 9110 14.2).
    if (range === undefined || !this.acceptsRanges || this.method !== 'GET') return;
    if (this.outcome !== WHOLE || !ifRangeHolds(this.fields['if-range'], this)) return;

    const { type, content } = this.representation;
    const selection = selectRanges(range, content.size);
    if (selection.kind === 'ranges') {
      const body = partialBody(type, content.size, selection.ranges);
      if (body) this.outcome = { kind: 'partial', body };
    } else if (selection.kind === 'unsatisfiable') {
      this.outcome = selection;
    }
  }

  /** The same request answered from what a deferred representation has made. */
  continuedWith(made: Representation): Answer {
    const answer = new Answer(made, this.method, this.fields, this.wholeStatus);
    if (this.acceptsRanges) answer.applyRange();
    return answer;
  }

  /** The same whole answer without a content coding, and so under the file's own tag. */
  uncompressed(): Answer {
    const answer = new Answer(
      this.representation,
      this.method,
      this.fields,
      this.wholeStatus,
      false,
    );
    answer.acceptsRanges = this.acceptsRanges;
    return answer;
  }

  /** The same decision, holding no more of its request than sending needs. */
  forReplay(): Answer {
    const { range, 'accept-encoding': encodings } = this.fields;
    const fields = { range, 'accept-encoding': encodings };
    const answer = new Answer(this.representation, this.method, fields, this.wholeStatus);
    return Object.assign(answer, this, { fields, isReplayed: true });
  }

  get status(): number {
    if (this.outcome.kind === 'not-modified') return 304;
    return this.outcome.kind === 'partial' ? 206 : this.wholeStatus;
  }

  /** The fields that begin a head, and change with `now`, in epoch seconds. */
  timelyFields(now: number): string[] {
    const fields =
      this.wholeStatus >= 400
        ? ['Cache-Control', 'no-store']
        : cacheFields(this.representation.presentation, now);
    fields.push('Date', formatNow(now));
    return fields;
  }

  /** Alternating field names and values. A 304 has no `body`. */
  head(body: BodyFacts | undefined, now: number): string[] {
    const { commonFields, bodyFields, modifiedText } = this.representation;
    const isError = this.wholeStatus >= 400;

    const head = this.timelyFields(now);
    head.push(...commonFields);
    if (this.etag !== undefined && !isError) head.push('ETag', this.etag);
    if (modifiedText !== undefined && !isError) {
      // Never later than Date (RFC 9110 8.8.2.1).
      head.push('Last-Modified', (this.modified ?? 0) > now ? formatNow(now) : modifiedText);
    }
    if (!body || this.wholeStatus === 204) return head;

    head.push('Content-Type', body.type);
    if (body.length !== undefined) head.push('Content-Length', String(body.length));
    head.push(...bodyFields);
    if (this.acceptsRanges) head.push('Accept-Ranges', 'bytes');
    if (body.contentRange) head.push('Content-Range', body.contentRange);
    if (this.coding) head.push('Content-Encoding', this.coding);
    return head;
  }
}
