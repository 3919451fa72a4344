import { DiscoveryService } from '@nestjs/core';
import type { Transaction } from '../database/database.js';

/** A kind of background work. Declare it beside the code that adds its jobs. */
export interface JobKind<Data = unknown> {
  /** Stored with each job, so a released name must stay. */
  name: string;
  /** Jobs of this kind at once on one worker. */
  concurrency: number;
  /** Jobs of one group at once on one worker. By default there is no such limit. */
  groupConcurrency?: number;
  /** Jobs beyond `concurrency`, only for groups with none running, so slow groups starve no other. */
  spareSlots?: number;
  /** Never set. It ties the kind to the type of its jobs' data. */
  data?: Data;
}

export interface NewJob<Data = unknown> {
  /** While a job of the kind with this key waits or runs, adding another does nothing. */
  key: string;
  /** Anything that JSON can hold. */
  data: Data;
  /** Jobs of one group are cancelled together. By default it is the key. */
  group?: string;
  /** Higher goes first, and equals go in the order they were added. By default it is 0. */
  priority?: number;
  delayMs?: number;
}

/** A job as its handler sees it. */
export interface Job<Data = unknown> {
  readonly data: Data;
  /** Counted from 1. A job is retried until it succeeds, so a handler that gives up must return. */
  readonly attempt: number;
  /** Aborts when the service begins to stop. */
  readonly signal: AbortSignal;
  /** The write fails with `JobLost` unless this worker holds the job until it commits. Call it first. */
  confirm(tx: Transaction): Promise<void>;
  /** Ends the job together with its last result. Otherwise it ends when `run` returns. */
  finish(tx: Transaction): Promise<void>;
}

/** The job was cancelled, or given to another worker. */
export class JobLost extends Error {}

export interface JobHandler<Data = unknown> {
  /** It may be called again after a crash, or when there is nothing left to do. */
  run(job: Job<Data>): Promise<void>;
  /**
   * The jobs that should exist now. Workers ask at start and every few seconds, so it must be
   * cheap. This is how work comes due, and how it goes on after a restore, which brings no jobs.
   */
  findWork?(): Promise<NewJob<Data>[]>;
}

/** Makes a provider the handler of a kind of job. */
export const HandlesJobs = DiscoveryService.createDecorator<JobKind>();
