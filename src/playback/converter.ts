import { mkdir, open, readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { Injectable } from '@nestjs/common';
import { FactsService } from '../facts/facts.service.js';
import { FileReader, type OpenFile } from '../facts/file-reader.js';
import type { Findings } from '../facts/probe-messages.js';
import { playableType } from '../files/facts/codecs.js';
import type { FileRow } from '../files/file.entity.js';
import { Settings } from '../platform/config/settings.js';
import { randomId } from '../platform/database/keys.js';
import { errorCode, Problem } from '../platform/errors/problem.js';
import { FfmpegFailure, runFfmpeg, type FfmpegRun } from '../platform/ffmpeg/ffmpeg.js';
import { formatBytes, formatDuration } from '../platform/text/amounts.js';
import { conversionsFor } from './conversions.js';

const LOWEST_PRIORITY = 19;
/** About 25 days. Node fires a longer timer at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const DISK_FULL = /No space left|quota exceeded/i;

export interface Converted extends OpenFile {
  contentType: string;
  findings: Findings;
}

type Watching = Pick<FfmpegRun, 'signal' | 'onProgress'>;

/** Turns a video or sound into MP4, by way of a temporary file, which ffmpeg must seek in. */
@Injectable()
export class Converter {
  private readonly folder: string;

  constructor(
    private readonly settings: Settings,
    private readonly reader: FileReader,
    private readonly facts: FactsService,
  ) {
    this.folder = join(settings.dataDir, 'converting');
  }

  /** Throws `FfmpegFailure` if the file is at fault. The result lasts until `use` has ended. */
  async convert(
    file: FileRow,
    watching: Watching,
    use: (converted: Converted) => Promise<void>,
  ): Promise<void> {
    await mkdir(this.folder, { recursive: true, mode: 0o700 });
    const path = join(this.folder, randomId());
    const output = await open(path, 'wx+', 0o600);
    try {
      const source = { kind: 'descriptor', fd: output.fd, close: () => output.close() } as const;
      const conversions = conversionsFor(file.facts?.streams);
      for (const options of conversions) {
        const converted = await this.run(file, options, path, watching)
          .then(async () => this.checked({ source, size: (await output.stat()).size }))
          .catch((error: unknown) => {
            const isUnreadable = error instanceof FfmpegFailure && error.kind === 'unreadable';
            if (!isUnreadable || options === conversions.at(-1)) throw error;
          });
        if (!converted) continue;
        await use(converted);
        return;
      }
    } finally {
      await output.close();
      await rm(path, { force: true });
    }
  }

  /** Removes what a crash left. Nodes may share the folder, so a file that is growing stays. */
  async removeLeftovers(idleMs: number): Promise<void> {
    try {
      for (const name of await readdir(this.folder)) {
        const path = join(this.folder, name);
        if ((await stat(path)).mtimeMs < Date.now() - idleMs) await rm(path, { force: true });
      }
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') throw error;
    }
  }

  private async run(
    file: FileRow,
    options: string[],
    path: string,
    watching: Watching,
  ): Promise<void> {
    const { convertMaxBytes, convertMaxTime } = this.settings;
    const timeoutMs = Math.min(convertMaxTime, LONGEST_TIMER_MS);
    const output = [...options, '-fs', String(convertMaxBytes), '-y', `file:${path}`];
    try {
      await this.reader.withBytes(file, (input) =>
        runFfmpeg({
          ...input,
          ...watching,
          output,
          outputPath: path,
          timeoutMs,
          niceness: LOWEST_PRIORITY,
        }),
      );
    } catch (cause) {
      if (!(cause instanceof FfmpegFailure)) throw cause;
      if (DISK_FULL.test(cause.message)) {
        throw new Problem('storage_full', 'The data directory has no room for a copy.', { cause });
      }
      const late = `it took longer than STOWAGE_CONVERT_MAX_TIME, which is ${formatDuration(timeoutMs / 1000)}`;
      const message =
        cause.kind === 'timeout' ? late : cause.message.replaceAll(`file:${path}`, 'the copy');
      throw new FfmpegFailure(cause.kind, message);
    }
  }

  /** ffmpeg reports success when it stops at the size limit, and when it has found nothing. */
  private async checked(output: OpenFile): Promise<Converted> {
    const { convertMaxBytes } = this.settings;
    if (output.size >= convertMaxBytes) {
      const message = `the copy would be larger than STOWAGE_CONVERT_MAX_BYTES, which is ${formatBytes(convertMaxBytes)}`;
      throw new FfmpegFailure('too_large', message);
    }
    const findings = await this.facts.probeMedia(output);
    const contentType = findings.streams && findings.duration && playableType(findings.streams);
    if (contentType) return { ...output, contentType, findings };
    throw new FfmpegFailure('unreadable', 'no picture or sound could be decoded');
  }
}
