import { readFileSync } from 'node:fs';
import type { ManifestEntry, ManifestSummary, Tally } from '../../src/ingest/manifest.js';
import { readManifest, type ReadOptions } from '../../src/ingest/read-manifest.js';
import type { StructureItem } from '../../src/ingest/structure.js';

export interface Result extends Omit<ManifestSummary, 'entries'> {
  entries: ManifestEntry[];
  structure?: StructureItem[];
}

export function fixture(path: string): Buffer {
  return readFileSync(new URL(`../fixtures/${path}`, import.meta.url));
}

export function* cut(bytes: Buffer, ...sizes: number[]): Generator<Buffer> {
  for (let at = 0, turn = 0; at < bytes.length; turn++) {
    yield bytes.subarray(at, (at += sizes[turn % sizes.length]));
  }
}

export async function read(
  input: string | Buffer | Iterable<Buffer>,
  options?: ReadOptions,
): Promise<Result> {
  const chunks = typeof input === 'string' || Buffer.isBuffer(input) ? [Buffer.from(input)] : input;
  const reading = readManifest(
    (async function* () {
      yield* chunks;
    })(),
    options,
  );
  const entries: ManifestEntry[] = [];
  const structure: StructureItem[] = [];
  for await (const batch of reading) {
    entries.push(...batch);
    structure.push(...reading.takeStructure());
  }
  return { ...reading.summary(), entries, ...(options?.structure && { structure }) };
}

/** A native manifest of one file with this markup as its title. */
export const titled = (title: string): string =>
  `<manifest><file path="a"><title>${title}</title></file></manifest>`;

/** Tallies as `kind×count@line`. */
export const brief = (tallies: Tally[]): string[] =>
  tallies.map(({ kind, count, firstLine }) => `${kind}×${count}@${firstLine}`);
