import { z } from 'zod';
import { isoTime, time } from '../platform/api/fields.js';
import { entryStatuses, ingestStatuses } from './ingest-status.js';
import type { IngestRow } from './ingest.entity.js';
import type { ManifestError } from './manifest.js';

const tallies = z.array(z.object({ kind: z.string(), count: z.int(), firstLine: z.int() }));
const note = z.object({ code: z.string(), detail: z.string() });

export const ingestSchema = z
  .object({
    id: z.string(),
    status: z.enum(ingestStatuses),
    dialect: z.string().nullable(),
    mode: z.enum(['copy', 'in-place']),
    dryRun: z.boolean(),
    counts: z.record(z.enum(['total', ...entryStatuses]), z.int()),
    bytes: z.object({ total: z.int(), done: z.int() }),
    space: z
      .object({ needed: z.int(), free: z.int().nullable(), unknownSizes: z.int() })
      .nullable()
      .describe('for a dry run: bytes to be copied, bytes free, and files of unknown size'),
    repairs: tallies,
    warnings: tallies,
    error: note.extend({ line: z.int().nullable() }).loose().nullable(),
    createdAt: time,
    finishedAt: time.nullable(),
  })
  .meta({ id: 'Ingest' });

export interface IngestView extends Omit<z.infer<typeof ingestSchema>, 'error'> {
  error: ManifestError | null;
}

export const entrySchema = z.object({
  ordinal: z.int(),
  line: z.int(),
  source: z.string(),
  title: z.string().nullable(),
  status: z.enum(entryStatuses),
  fileId: z.string().nullable(),
  url: z.string().nullable(),
  error: note.nullable(),
  warnings: z.array(note),
});

export type EntryView = z.infer<typeof entrySchema>;

export function ingestView(ingest: IngestRow, bytesMoving = 0): IngestView {
  const { options, report, progress } = ingest;
  const { counts, bytes, space } = progress;
  const done = bytes.done + bytesMoving;
  const warnings = [...report.warnings, ...progress.warnings];
  if (space && space.free !== null && space.needed > space.free) {
    warnings.push({ kind: 'not_enough_space', count: 1, firstLine: 1 });
  }
  return {
    id: ingest.id,
    status: ingest.status,
    dialect: report.dialect,
    mode: options.mode,
    dryRun: options.dryRun ?? false,
    counts,
    bytes: { total: Math.max(bytes.total, done), done },
    space: space ?? null,
    repairs: report.repairs,
    warnings,
    error: report.error,
    createdAt: isoTime(ingest.createdAt),
    finishedAt: ingest.finishedAt === null ? null : isoTime(ingest.finishedAt),
  };
}
