import { fieldColumns, type CsvFile } from '../platform/api/lists.js';
import type { AuditView } from './audit-schemas.js';
import { findingKinds } from './audit.entity.js';

const counts = (['ok', ...findingKinds] as const).map(
  (name) => [name, (audit: AuditView) => audit.counts[name] ?? null] as const,
);

export const auditsCsv: CsvFile<AuditView> = {
  name: 'audits.csv',
  columns: {
    ...fieldColumns('id', 'status', 'scheduled'),
    ...Object.fromEntries(counts),
    bytes: ({ bytes }) => bytes.done,
    warnings: ({ warnings }) => warnings.map(({ detail }) => detail).join(' | '),
    ...fieldColumns('createdAt', 'finishedAt'),
  },
};
