import { setImmediate as nextTurn } from 'node:timers/promises';
import { EntryReader, type EntryOptions } from './dialects/entry-reader.js';
import { defaultLimits, type Limits } from './limits.js';
import type { ManifestEntry, ManifestError, ManifestReading, ManifestSummary } from './manifest.js';
import type { StructureItem } from './structure.js';
import { manifestBlocks } from './xml/blocks.js';
import { Damages } from './xml/damages.js';
import { ManifestFault } from './xml/fault.js';
import { Tallies, type Repairs, type Warnings } from './xml/tallies.js';
import { XmlReader } from './xml/xml-reader.js';

const BATCH_ENTRIES = 1000;

export interface ReadOptions extends EntryOptions {
  limits?: Partial<Limits>;
  signal?: AbortSignal;
}

/**
 * Reads a manifest of any dialect, gzipped or not, in flat memory. The input is read no faster
 * than the entries are taken, and is closed at a fault that ends the reading.
 */
export function readManifest(
  input: AsyncIterable<Buffer>,
  options: ReadOptions = {},
): ManifestReading {
  return new Reading(input, options);
}

class Reading implements ManifestReading {
  private readonly repairs: Repairs = new Tallies();
  private readonly warnings: Warnings = new Tallies();
  private readonly damages = new Damages(this.warnings);
  private readonly limits: Limits;
  private readonly entries: EntryReader;
  private readonly xml: XmlReader;
  /** The line of the damage that ended the reading. */
  private lastLine = Infinity;
  private error: ManifestError | null = null;

  constructor(
    private readonly input: AsyncIterable<Buffer>,
    private readonly options: ReadOptions,
  ) {
    const { repairs, warnings, damages } = this;
    const limits = (this.limits = { ...defaultLimits, ...options.limits });
    this.entries = new EntryReader(options, limits, warnings);
    const isKnownRoot = (name: string): boolean => this.entries.isKnownRoot(name);
    const isRecord = (path: readonly string[]): boolean => this.entries.isRecord(path);
    const reports = { repairs, warnings, damages };
    this.xml = new XmlReader(this.entries, { limits, ...reports, isKnownRoot, isRecord });
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<ManifestEntry[], void> {
    let fault: ManifestError | null = null;
    try {
      for await (const block of this.blocks()) {
        this.options.signal?.throwIfAborted();
        this.xml.write(block);
        yield* this.found();
        // The input and the consumer may both be ready at once, which would starve other requests.
        await nextTurn();
      }
      await this.xml.flush();
      this.xml.assertComplete();
    } catch (error) {
      if (!(error instanceof ManifestFault)) throw error;
      fault = { code: error.code, detail: error.message, line: error.line };
    }
    if (fault?.code === 'manifest_damaged') this.lastLine = fault.line ?? Infinity;
    this.error = this.entries.finish(this.damages.asError(fault));
    yield* this.found();
  }

  summary(): ManifestSummary {
    const { error, lastLine } = this;
    const { matches } = this.entries;
    return {
      dialect: this.entries.dialect?.name ?? null,
      outcome: error ? 'error' : 'ok',
      entries: this.entries.count,
      // The early stages run a block ahead of the parser, and so may have looked past the damage.
      repairs: this.repairs.list().filter(({ firstLine }) => firstLine <= lastLine),
      warnings: this.warnings.list(),
      error,
      ...(matches && { matches: structuredClone(matches) }),
      ...this.entries.addresses(),
    };
  }

  takeStructure(): StructureItem[] {
    return this.entries.takeStructure();
  }

  private async *blocks(): AsyncGenerator<Buffer, void> {
    try {
      yield* manifestBlocks(this.input, this.limits);
    } catch (error) {
      if (!(error instanceof ManifestFault)) throw error;
      // Entries that came before broken gzip data or the size limit still count.
      await this.xml.flush();
      throw new ManifestFault(error.code, error.message, this.xml.lastLine);
    }
  }

  private *found(): Generator<ManifestEntry[], void> {
    const entries = this.entries.take();
    if (entries.length === 0 && this.entries.hasStructure) yield [];
    for (let at = 0; at < entries.length; at += BATCH_ENTRIES) {
      this.options.signal?.throwIfAborted();
      yield entries.slice(at, at + BATCH_ENTRIES);
    }
  }
}
