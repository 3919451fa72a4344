import { z } from 'zod';
import { whereaboutsFields } from '../files/file-schemas.js';
import { isoTime, time } from '../platform/api/fields.js';
import { entryStatuses, ingestStatuses } from './ingest-status.js';
import type { IngestRow } from './ingest.entity.js';
import type { ManifestError } from './manifest.js';

const tally = z.object({ kind: z.string(), count: z.int(), firstLine: z.int() });
const copied = z.int().optional().describe('for mode_changed: how much is copied into the store');
const examples = z.array(z.string()).optional().describe('for no_longer_listed: the first paths');
const note = z.object({ code: z.string(), detail: z.string() });

export const ingestSchema = z
  .object({
    id: z.string(),
    name: z.string().nullable(),
    status: z.enum(ingestStatuses),
    dialect: z.string().nullable(),
    siteUrl: z.string().nullable().describe('the site that a WordPress export came from'),
    uploadsUrl: z.string().nullable().describe("that site's uploads folder"),
    feedUrl: z.string().nullable().describe('the feed that publishFeed stored'),
    collectionId: z
      .string()
      .nullable()
      .describe('the collection that it made or updated; the first, if several'),
    mode: z.enum(['copy', 'in-place']),
    dryRun: z.boolean(),
    options: z
      .record(z.string(), z.unknown())
      .describe('those that it ran with, defaults filled in'),
    counts: z.record(z.enum(['total', ...entryStatuses]), z.int()),
    bytes: z.object({ total: z.int(), done: z.int() }),
    undeclaredSizes: z.int().describe('entries without a size, which bytes.total lacks until read'),
    space: z
      .object({ needed: z.int(), free: z.int().nullable(), unknownSizes: z.int() })
      .nullable()
      .describe('for a dry run: bytes to be copied, bytes free, and files of unknown size'),
    hostsToAllow: z
      .array(z.string())
      .describe('what STOWAGE_FETCH_HOSTS lacks for the entries that it refused'),
    undoneFiles: z.int().nullable().describe('how many files an undo has deleted'),
    matches: z
      .object({ records: z.int(), fields: z.record(z.string(), z.int()) })
      .nullable()
      .describe('with a mapping: in how many of its records each field found a value'),
    repairs: z.array(tally),
    warnings: z.array(tally.extend({ bytes: copied, examples })),
    error: note.extend({ line: z.int().nullable() }).loose().nullable(),
    createdAt: time,
    finishedAt: time.nullable(),
  })
  .meta({ id: 'Ingest' });

export interface IngestView extends Omit<z.infer<typeof ingestSchema>, 'error'> {
  error: ManifestError | null;
}

const entryError = note.extend({ httpStatus: z.int().optional() });

export const entrySchema = z.object({
  ordinal: z.int(),
  line: z.int().describe('0 for an unlisted file'),
  origin: z.enum(['listed', 'linked', 'unlisted']),
  source: z.string(),
  title: z.string().nullable(),
  status: z.enum(entryStatuses),
  fileId: z.string().nullable(),
  url: z.string().nullable(),
  ...whereaboutsFields,
  aliases: z.array(z.string()).describe('the first five old addresses that it gives its file'),
  error: entryError.nullable(),
  warnings: z.array(note.extend({ source: z.string().optional(), cause: entryError.optional() })),
});

export type EntryView = z.infer<typeof entrySchema>;

export function ingestView(ingest: IngestRow, bytesMoving = 0): IngestView {
  const { options, report, progress } = ingest;
  const { counts, bytes, space } = progress;
  const done = bytes.done + bytesMoving;
  const warnings = [
    ...report.warnings,
    ...progress.warnings,
    ...(progress.publication?.warnings ?? []),
  ];
  if (space && space.free !== null && space.needed > space.free) {
    warnings.push({ kind: 'not_enough_space', count: 1, firstLine: 1 });
  }
  // A misspelt role would otherwise publish its files without a word.
  const unfound = (options.privateRoles?.length ?? 0) - (progress.rolesFound?.length ?? 0);
  if (unfound > 0 && ingest.finishedAt !== null) {
    warnings.push({ kind: 'private_role_not_found', count: unfound, firstLine: 0 });
  }
  return {
    id: ingest.id,
    name: options.name ?? null,
    status: ingest.status,
    dialect: report.dialect,
    siteUrl: report.siteUrl ?? null,
    uploadsUrl: report.uploadsUrl ?? null,
    feedUrl: null,
    collectionId: progress.collecting?.collectionId ?? null,
    mode: options.mode,
    dryRun: options.dryRun ?? false,
    options: { ...options, name: undefined, folderUrl: undefined, isModeOmitted: undefined },
    counts,
    bytes: { total: Math.max(bytes.total, done), done },
    undeclaredSizes: progress.undeclaredSizes ?? 0,
    space: space ?? null,
    hostsToAllow: progress.hostsToAllow ?? [],
    undoneFiles: progress.undo?.deleted ?? null,
    matches: report.matches ?? null,
    repairs: report.repairs,
    warnings,
    error: report.error,
    createdAt: isoTime(ingest.createdAt),
    finishedAt: ingest.finishedAt === null ? null : isoTime(ingest.finishedAt),
  };
}
