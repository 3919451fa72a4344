import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { retryTime } from '../facts/file-reader.js';
import { Blobs } from '../files/blobs/blobs.js';
import { LooseKeys } from '../files/blobs/loose-keys.js';
import { NO_COPY, sharesFacts } from '../files/facts/facts.js';
import { FileWrites } from '../files/file-writes.js';
import type { FileRow } from '../files/file.entity.js';
import { FilesRepository } from '../files/files.repository.js';
import { Settings } from '../platform/config/settings.js';
import { timings } from '../platform/config/timings.js';
import { Database, type Transaction } from '../platform/database/database.js';
import { isProblem } from '../platform/errors/problem.js';
import { FfmpegFailure, ffmpegPath } from '../platform/ffmpeg/ffmpeg.js';
import {
  HandlesJobs,
  JobLost,
  type Job,
  type JobHandler,
  type NewJob,
} from '../platform/jobs/job.js';
import { Log } from '../platform/logging/log.js';
import { readBytes } from '../platform/storage/read-bytes.js';
import { Converter, type Converted } from './converter.js';

const JOBS_AHEAD = 8;
const LEFTOVER_MS = 10 * 60_000;

/** The file was deleted or given other bytes. */
class NoLongerWanted extends Error {}

/** Makes the playable copy of one file, whose id is the job's data. */
@Injectable()
@HandlesJobs({ name: 'make-copy', concurrency: 1 })
export class MakeCopyJob implements JobHandler<string> {
  private nextCleaning = 0;

  constructor(
    private readonly settings: Settings,
    private readonly database: Database,
    private readonly files: FilesRepository,
    private readonly writes: FileWrites,
    private readonly blobs: Blobs,
    private readonly looseKeys: LooseKeys,
    private readonly converter: Converter,
    private readonly log: Log,
  ) {}

  async findWork(): Promise<NewJob<string>[]> {
    if (Date.now() >= this.nextCleaning) {
      // SQLite has one node, so what is there as it starts is nobody's.
      const isAlone = this.nextCleaning === 0 && this.database.engine === 'sqlite';
      this.nextCleaning = Date.now() + LEFTOVER_MS;
      await this.converter.removeLeftovers(isAlone ? process.uptime() * 1000 : LEFTOVER_MS);
    }
    if (!this.canConvert) return [];
    const due = await this.files.due('copyDue', JOBS_AHEAD, this.settings.convertMaxBytes);
    return due.map(({ id }) => ({ key: id, data: id }));
  }

  async run(job: Job<string>): Promise<void> {
    const file = await this.files.byId(job.data);
    if (!file || (file.copyDue ?? Infinity) > Date.now() || !this.canConvert) return;
    try {
      await this.makeCopy(job, file).catch(async (error: unknown) => {
        const isOver = error instanceof NoLongerWanted || error instanceof JobLost;
        if (isOver || job.signal.aborted) throw error;
        await this.database.write((tx) => this.save(tx, job, file, this.afterFailure(file, error)));
      });
    } catch (error) {
      if (!(error instanceof NoLongerWanted)) throw error;
    }
  }

  private get canConvert(): boolean {
    return this.settings.convert && ffmpegPath() !== null;
  }

  private async makeCopy(job: Job, file: FileRow): Promise<void> {
    this.database.requireRoom();
    const ended = new AbortController();
    const signal = AbortSignal.any([job.signal, ended.signal]);
    let seconds = 0;
    const saveProgress = async (): Promise<void> => {
      while (!signal.aborted) {
        const share = file.duration && Math.min(99, Math.floor((100 * seconds) / file.duration));
        const copy = { status: 'converting', progress: share && share / 100 } as const;
        await this.database.write((tx) => this.save(tx, job, file, { copy }));
        await sleep(timings.saveProgress, null, { signal }).catch(() => undefined);
      }
    };
    // It is what notices that the copy is no longer wanted, and then it stops ffmpeg.
    const saving = saveProgress().catch((error: unknown) => ended.abort(error));
    const stopSaving = (): Promise<void> => {
      ended.abort();
      return saving;
    };
    try {
      const watching = { signal, onProgress: (done: number) => (seconds = done) };
      await this.converter.convert(file, watching, async (converted) => {
        await stopSaving();
        await this.store(job, file, converted);
      });
    } finally {
      await stopSaving();
    }
  }

  private store(job: Job, file: FileRow, converted: Converted): Promise<void> {
    const { source, size, contentType, findings } = converted;
    const { signal } = job;
    return this.looseKeys.withKey(async (key) => {
      const { checksums } = await this.blobs.write(key, readBytes(source, size), { signal });
      const { sha256 } = checksums;
      const written = [{ key, sha256, size }];
      // ffmpeg knows formats that MediaInfo does not, and then the copy has to tell.
      const facts = file.facts && { size: findings.size, ...file.facts };
      await this.blobs.commit(written, async (tx, adopt) => {
        await this.save(tx, job, file, {
          ...{ facts, ...facts?.size, duration: file.duration ?? findings.duration },
          copy: { status: 'ready', contentType, size, sha256, madeAt: Date.now() },
          copyKey: (await adopt(written)).get(sha256) ?? key,
          copyDue: null,
        });
      });
    });
  }

  /** A fault of the file is final. Anything else is tried again, after the other files. */
  private afterFailure(file: FileRow, error: unknown): Partial<FileRow> {
    if (error instanceof FfmpegFailure) {
      return { ...NO_COPY, copy: { status: 'failed', detail: error.message } };
    }
    const level = isProblem(error) ? 'warn' : 'error';
    this.log[level]('a playable copy will be made later', { id: file.id, error });
    return { copy: null, copyDue: retryTime(file) };
  }

  private async save(
    tx: Transaction,
    job: Job,
    asRead: FileRow,
    changes: Partial<FileRow>,
  ): Promise<void> {
    await job.confirm(tx);
    const file = await this.files.in(tx).byId(asRead.id);
    if (!file || file.copyDue === null || !sharesFacts(file, asRead)) throw new NoLongerWanted();
    await this.writes.update(tx, file, changes);
  }
}
