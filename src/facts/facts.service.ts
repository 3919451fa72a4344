import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { pictureSizeAt } from '../files/content/picture-size.js';
import { pictureType } from '../files/content/picture-type.js';
import { tiffPages, type TiffPage } from '../files/content/tiff.js';
import { playableType } from '../files/facts/codecs.js';
import { factsKind, NO_COPY, NO_FACTS, servedSha256, sharesFacts } from '../files/facts/facts.js';
import { checkFileId, fileNotFound } from '../files/file-id.js';
import { FileWrites } from '../files/file-writes.js';
import type { FileRow } from '../files/file.entity.js';
import { FilesRepository } from '../files/files.repository.js';
import { Database, type Transaction } from '../platform/database/database.js';
import { Problem } from '../platform/errors/problem.js';
import { Log } from '../platform/logging/log.js';
import { readRange } from '../platform/storage/read-bytes.js';
import { FileReader, retryTime, type OpenFile } from './file-reader.js';
import { MAX_PLAYLIST_BYTES, playlistFindings } from './playlist.js';
import type { Findings } from './probe-messages.js';
import { Prober, type ReadRange } from './prober.js';

const LONGEST_WAIT_MS = 10_000;
const LONGEST_SEGMENT_SECONDS = 30;
const TIFF_BLOCK_BYTES = 4096;

/** `findings` is `null` if the bytes could not be reached. */
export interface Outcome {
  file: FileRow;
  findings: Findings | null;
}
/** They are part of the file's row. */
const MAX_PAGE_SIZES = 2000;

/** Reads durations, sizes, codecs and page counts, by ranges. */
@Injectable()
export class FactsService implements OnModuleDestroy {
  private readonly prober = new Prober();
  private readonly wanted = new Map<string, Promise<FileRow | undefined>>();

  constructor(
    private readonly database: Database,
    private readonly files: FilesRepository,
    private readonly writes: FileWrites,
    private readonly reader: FileReader,
    private readonly log: Log,
  ) {}

  /** The file with its facts, read ahead of their turn. It never fails, and never waits long. */
  async withFacts(file: FileRow): Promise<FileRow> {
    if (file.factsDue === null || file.factsDue > Date.now()) return file;
    let reading = this.wanted.get(file.id);
    if (!reading) {
      reading = this.read(file)
        .then((outcome) => this.database.write((tx) => this.record(tx, [outcome])))
        .then(([updated]) => updated)
        // The job meets the same failure, and reports it.
        .catch(() => undefined)
        .finally(() => this.wanted.delete(file.id));
      this.wanted.set(file.id, reading);
    }
    const timeout = sleep(LONGEST_WAIT_MS, undefined, { ref: false });
    return (await Promise.race([reading, timeout])) ?? file;
  }

  /** Forgets a file's facts and its copy, so that both are made again. */
  async startAgain(id: string): Promise<FileRow> {
    const reset = this.database.write(async (tx) => {
      const file = await this.files.in(tx).byId(checkFileId(id));
      if (!file) throw fileNotFound(id);
      if (factsKind(file.contentType) === null) return file;
      const size = file.facts?.size && { width: null, height: null };
      return this.writes.update(tx, file, { ...NO_FACTS, ...size, factsDue: Date.now() });
    });
    return this.withFacts(await reset);
  }

  async read(file: FileRow): Promise<Outcome> {
    try {
      return { file, findings: await this.reader.withBytes(file, (open) => this.find(file, open)) };
    } catch (error) {
      this.log.debug('the facts of a file will be read later', { id: file.id, error });
      return { file, findings: null };
    }
  }

  probeMedia(open: OpenFile): Promise<Findings> {
    return this.prober.probe({ kind: 'media', size: open.size }, rangesOf(open));
  }

  /** Passes over files that have changed since they were read. Gives the others as they are now. */
  async record(tx: Transaction, outcomes: Outcome[]): Promise<FileRow[]> {
    const ids = outcomes.map(({ file }) => file.id);
    const rows = new Map(
      (await this.files.in(tx).withAnyOf('id', ids)).map((row) => [row.id, row]),
    );
    const updates = outcomes.flatMap(({ file: asRead, findings }) => {
      const file = rows.get(asRead.id);
      if (!file || !sharesFacts(file, asRead)) return [];
      if (file.factsDue === null) return { file, changes: {} };
      return {
        file,
        changes: findings ? changesFor(file, findings) : { factsDue: retryTime(file) },
      };
    });
    return this.writes.updateMany(tx, updates);
  }

  onModuleDestroy(): void {
    this.prober.close();
  }

  private async find(file: FileRow, open: OpenFile): Promise<Findings> {
    const [kind, read, { size }] = [factsKind(file.contentType), rangesOf(open), open];
    if (size === 0) return { fault: 'The file is empty.' };
    if (kind === 'media' || kind === 'pdf') return this.prober.probe({ kind, size }, read);
    if (kind === 'playlist') return playlistFindings(String(await read(0, MAX_PLAYLIST_BYTES)));
    // Headers only, by the parsers that every upload goes through.
    const needsSize = file.width === null || file.facts?.size !== undefined;
    const pages = await pagesOfTiff(read);
    const sizes = pages
      .slice(0, MAX_PAGE_SIZES)
      .map(({ size }): [number, number] => [size.width, size.height]);
    return {
      size: (needsSize ? await pictureSizeAt(read, size) : null) ?? undefined,
      pages: pages.length || undefined,
      pageSizes: pages.length > 1 ? sizes : undefined,
    };
  }
}

/** A source that ends early is an outage, and must not pass for a damaged file. */
function rangesOf({ source, size }: OpenFile): ReadRange {
  return async (position, length) => {
    const expected = Math.min(length, size - position);
    if (expected <= 0) return Buffer.alloc(0);
    const bytes = await readRange(source, position, expected);
    if (bytes.length === expected) return bytes;
    throw new Problem('bytes_missing', "The file's bytes are cut short. Run an audit.");
  };
}

async function pagesOfTiff(read: ReadRange): Promise<TiffPage[]> {
  let [start, block] = [0, await read(0, TIFF_BLOCK_BYTES)];
  if (pictureType(block) !== 'image/tiff') return [];
  const reading = tiffPages();
  let step = reading.next();
  while (!step.done) {
    const [position, length] = step.value;
    if (position < start || position + length > start + block.length) {
      [start, block] = [position, await read(position, Math.max(length, TIFF_BLOCK_BYTES))];
    }
    step = reading.next(block.subarray(position - start, position - start + length));
  }
  return step.value;
}

function changesFor(file: FileRow, findings: Findings): Partial<FileRow> {
  const { duration = null, pages = null, ...found } = findings;
  const facts = { sha256: servedSha256(file), ...found };
  const kind = factsKind(file.contentType);
  // A PDF has no size in pixels. That of its first page is kept only to shape its poster.
  const size = kind === 'pdf' ? undefined : facts.size;
  const isPlayed = facts.streams && playableType(facts.streams) !== null;
  const needsCopy = kind === 'media' && !isPlayed && !isSegment(file, findings);
  return {
    ...{ duration, pages, facts, factsDue: null },
    ...(size ?? (file.facts?.size && { width: null, height: null })),
    ...{ ...NO_COPY, copyDue: needsCopy ? Date.now() : null },
  };
}

/** One of the numbered pieces that an HLS playlist names. A film has hundreds. */
function isSegment({ name, source }: FileRow, { streams, duration = 0 }: Findings): boolean {
  const isListed = source !== null && /\d\.ts$/i.test(name);
  return isListed && streams?.container === 'MPEG-TS' && duration <= LONGEST_SEGMENT_SECONDS;
}
