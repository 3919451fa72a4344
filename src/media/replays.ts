import type { IncomingMessage, ServerResponse } from 'node:http';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { bytesOfRow } from '../files/file-lookup.js';
import type { Answer } from '../http/answer.js';
import { requestFields } from '../http/request-fields.js';
import { FileResolver, type ResolvedFile } from './file-resolver.js';
import { MediaStats } from './media-stats.js';
import { requestTarget } from './request-target.js';
import { sendAnswer } from './sending/send-answer.js';

const MAX_BYTES = 96 * 1024 * 1024;
const ANSWER_BYTES = 2200;

/** What a decision rests on, beside the request. */
export interface Basis extends ResolvedFile {
  /** Whether the file's bytes are still the ones that were decided about. */
  isCurrent(): boolean;
}

interface Replay {
  basis: Basis;
  answer: Answer;
}

/**
 * Sends again what the interceptors decided for an equal request, ahead of Express and Nest, which
 * cost twice as much as the sending. It decides nothing. A decision holds for as long as its address
 * leads to the very same cached row, so whatever drops the row ends it.
 */
@Injectable()
export class Replays {
  private readonly offered = new WeakMap<IncomingMessage, Basis>();
  private readonly decided = new LRUCache<string, Replay>({
    maxSize: MAX_BYTES,
    // It may be the last to hold the row.
    sizeCalculation: ({ basis }, key) => ANSWER_BYTES + 2 * key.length + bytesOfRow(basis.file),
  });

  constructor(
    private readonly resolver: FileResolver,
    private readonly stats: MediaStats,
  ) {}

  /** For a request whose representation is the same for every caller. */
  offer(request: IncomingMessage, basis: Basis): void {
    this.offered.set(request, basis);
  }

  remember(request: IncomingMessage, url: string, answer: Answer): void {
    const basis = this.offered.get(request);
    const { outcome } = answer;
    // A list of ranges is large to keep, and hardly ever asked for twice.
    if (!basis || (outcome.kind === 'partial' && outcome.body.parts.length > 1)) return;
    this.stats.answersDecided++;
    this.decided.set(keyOf(request, url), { basis, answer: answer.forReplay() });
  }

  /** False if the request must take the ordinary way. */
  replay(request: IncomingMessage, response: ServerResponse): boolean {
    const url = request.url ?? '';
    const replay = this.decided.get(keyOf(request, url));
    if (!replay || !this.stillHolds(replay.basis, url, request.headers.host)) return false;
    this.stats.answersReplayed++;
    void sendAnswer(replay.answer, response);
    return true;
  }

  private stillHolds(basis: Basis, url: string, hostField: string | undefined): boolean {
    const { host, pathAndQuery } = requestTarget(url, hostField);
    const now = this.resolver.resolve(host, pathAndQuery);
    if (now instanceof Promise) {
      // The ordinary way shares this read, and reports its failure.
      now.catch(() => undefined);
      return false;
    }
    const isSame = now?.file === basis.file && now.aliasParameters === basis.aliasParameters;
    return isSame && basis.isCurrent();
  }
}

/** Everything in a request that the controller or the interceptors look at, for a public file. */
function keyOf({ method = '', headers, rawHeaders }: IncomingMessage, url: string): string {
  const fields = requestFields(headers, rawHeaders);
  return (
    `${method} ${url}` +
    line('accept', url.includes('?') ? headers.accept : undefined) +
    line('encoding', fields['accept-encoding']) +
    line('match', fields['if-match']) +
    line('none-match', fields['if-none-match']) +
    line('modified', fields['if-modified-since']) +
    line('unmodified', fields['if-unmodified-since']) +
    line('if-range', fields['if-range']) +
    line('range', fields.range)
  );
}

const line = (name: string, value: string | undefined): string =>
  value === undefined ? '' : `\n${name}:${value}`;
