import { z } from 'zod';
import { flag, isoTime, time } from '../platform/api/fields.js';
import { pagingFields } from '../platform/api/paging.js';
import {
  auditPhases,
  auditStatuses,
  findingKinds,
  type AuditRow,
  type FindingRow,
} from './audit.entity.js';

export const startQuery = z.strictObject({
  wait: flag.optional().describe('answer when the audit ends'),
  unregistered: flag
    .optional()
    .describe("also finds files in an in-place collection's folder that no ingest registered"),
});

export const findingsQuery = z.strictObject({
  ...pagingFields,
  kind: z.enum(findingKinds).optional(),
  format: z.enum(['json', 'csv']).default('json').describe('csv is not paged'),
});

const amount = z.object({ total: z.int(), done: z.int() });

export const auditSchema = z.object({
  id: z.string(),
  status: z.enum(auditStatuses),
  phase: z.enum(auditPhases).nullable().describe('what a running audit is looking at'),
  scheduled: z.boolean(),
  counts: z.object({
    ok: z.int(),
    changed: z.int(),
    missing: z.int(),
    unreachable: z.int(),
    untracked: z.int(),
    unregistered: z.int().optional().describe('only if they were asked for'),
  }),
  files: amount,
  bytes: amount,
  warnings: z.array(z.object({ code: z.string(), detail: z.string() })),
  createdAt: time,
  finishedAt: time.nullable(),
});

export const findingSchema = z.object({
  kind: z.enum(findingKinds),
  fileId: z.string().nullable(),
  source: z.string().nullable().describe("the file's source, or the key of untracked bytes"),
  expected: z.string().nullable().describe('the registered SHA-256'),
  actual: z.string().nullable().describe('the SHA-256 of what was read'),
  detail: z.string(),
  name: z.string().nullable().describe("the file's name"),
  root: z.string().nullable(),
  path: z.string().nullable().describe('its place in that root, unless it is stored'),
});

export type AuditView = z.infer<typeof auditSchema>;
export type FindingView = z.infer<typeof findingSchema>;

export function auditView(audit: AuditRow): AuditView {
  const { id, status, scheduled, progress, createdAt, finishedAt } = audit;
  const { counts, warnings, totalFiles, totalBytes, doneBytes } = progress;
  // Files come and go during an audit, so its totals are estimates until it completes.
  const amountOf = (total: number, done: number): AuditView['files'] => ({
    total: status === 'completed' ? done : Math.max(total, done),
    done,
  });
  return {
    id,
    status,
    phase: status === 'running' ? progress.phase : null,
    scheduled,
    counts,
    files: amountOf(totalFiles, counts.ok + counts.changed + counts.missing + counts.unreachable),
    bytes: amountOf(totalBytes, doneBytes + audit.bytesReading),
    warnings,
    createdAt: isoTime(createdAt),
    finishedAt: finishedAt === null ? null : isoTime(finishedAt),
  };
}

export function findingView(finding: FindingRow): FindingView {
  const { kind, fileId, source, expected, actual, detail, name, root, path } = finding;
  return { kind, fileId, source, expected, actual, detail, name, root, path };
}
