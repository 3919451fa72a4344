import { Injectable } from '@nestjs/common';

/** Plain counters since the process started, for metrics to read. */
@Injectable()
export class MediaStats {
  /** Reads of small stored files that memory answered. */
  cacheHits = 0;
  /** Reads of small stored files that went to the store. */
  cacheMisses = 0;
  /** What those files take in memory now. */
  cacheBytes = 0;
  /** Requests that got the decision of an earlier one. */
  answersReplayed = 0;
  /** Decisions that were kept for that. */
  answersDecided = 0;
  /** Bytes of files and variants handed to connections, after compression. */
  bytesSent = 0;

  readonly countSent = (bytes: number): void => {
    this.bytesSent += bytes;
  };
}
