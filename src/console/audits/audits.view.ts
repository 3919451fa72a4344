import type { AuditView, FindingView } from '../../audit/audit-schemas.js';
import { countFindings, findingKinds, type FindingKind } from '../../audit/audit.entity.js';
import { countOf, formatBytes, formatCount } from '../../platform/text/amounts.js';
import type { Progress } from '../../platform/text/progress-meter.js';
import { address } from '../markup/address.js';
import {
  announcement,
  badge,
  emptyState,
  figures,
  heading,
  linkButton,
  message,
  pager,
  panel,
  statusBadge,
  table,
  tabs,
  time,
  type Message,
  type Pager,
} from '../markup/components.js';
import { blankForm, checkField, postForm, submit } from '../markup/fields.js';
import { inWords } from '../markup/format.js';
import { html, onlyFor, type Content, type Html } from '../markup/html.js';
import type { View } from '../markup/layout.js';
import { progressBar } from '../markup/progress.js';
import { inFormWords } from '../markup/wording.js';

interface AuditModel {
  audit: AuditView;
  /** `null` once it has ended. */
  progress: Progress | null;
  filter: FindingKind | undefined;
  findings: FindingView[];
  pages: Pager;
}

const failedFiles = ({ files, counts }: AuditView): number => files.done - counts.ok;
const findingCount = ({ counts }: AuditView): number => countFindings(counts);

function auditBadge(audit: AuditView): Html {
  if (audit.status !== 'completed') return statusBadge(audit.status);
  if (failedFiles(audit) > 0) return badge('Faults found', 'bad');
  const isClean = findingCount(audit) + audit.warnings.length === 0;
  return isClean ? statusBadge(audit.status) : badge('Has warnings', 'warning');
}

export function auditsView(audits: AuditView[], pages: Pager): View {
  const history = table(audits, {
    Started: ({ id, createdAt }) => html`<a href="audits/${id}">${time(createdAt)}</a>`,
    By: ({ scheduled }) => (scheduled ? 'Schedule' : 'Request'),
    Status: auditBadge,
    Intact: ({ counts }) => formatCount(counts.ok),
    Findings: (audit) => formatCount(findingCount(audit)),
  });
  const nothingYet = emptyState(
    'audit',
    'No audits yet',
    onlyFor('admin', 'Start one after an ingest, and before you switch the old server off.'),
  );
  const search = { name: 'unregistered', label: 'Also look for unregistered files' };
  const start = html`<div class="actions">
    ${checkField(blankForm, search)} ${submit('Start an audit', 'primary', 'audit')}
  </div>`;
  const body = [
    heading('Audits', {
      lead: 'An audit reads every file again and compares it with its checksum.',
      actions: onlyFor('admin', postForm('audits', start)),
    }),
    panel(
      'History',
      { id: 'history', actions: linkButton('Download CSV', 'lists/audits.csv', 'download') },
      audits.length > 0 ? [history, pager(pages)] : nothingYet,
    ),
  ];
  return { title: 'Audits', section: 'audits', body };
}

function verdict(audit: AuditView): Message {
  const { status, files, bytes, counts } = audit;
  const cancelled = 'The audit was cancelled before it had read every file.';
  if (failedFiles(audit) > 0) {
    return {
      tone: 'bad',
      text: `${countOf(failedFiles(audit), 'file')} did not pass. The findings below say why. ${status === 'cancelled' ? cancelled : ''}`,
    };
  }
  if (counts.unregistered) {
    const text = `The collections’ folders hold ${countOf(counts.unregistered, 'unregistered file')}, listed below.`;
    return { tone: 'warning', text };
  }
  if (status === 'cancelled') return { tone: 'plain', text: cancelled };
  if (counts.untracked > 0) {
    const text =
      'No file is damaged, but the store holds bytes that the database does not know. They are listed below.';
    return { tone: 'warning', text };
  }
  if (files.done === 0)
    return {
      tone: 'plain',
      text: html`There were no files to read. <a href="imports">Ingest a manifest</a> first.`,
    };
  return {
    tone: audit.warnings.length > 0 ? 'warning' : 'good',
    text: `Every file is intact: ${countOf(files.done, 'file')}, ${formatBytes(bytes.done)}.`,
  };
}

const detailOf = ({ detail, expected, actual }: FindingView): Content => [
  html`<span class="anywhere">${inFormWords(detail)}</span>`,
  actual &&
    html`<p class="hint">Expected <code>${expected}</code></p>
      <p class="hint">Found <code>${actual}</code></p>`,
];

function findingsPanel({ audit, filter, findings, pages }: AuditModel): Html {
  const { id, counts } = audit;
  const kinds = [undefined, ...findingKinds.filter((kind) => counts[kind])].map((kind) => ({
    label: `${inWords(kind ?? 'all')} ${formatCount(kind ? (counts[kind] ?? 0) : findingCount(audit))}`,
    href: `${address(`audits/${id}`, { kind })}#findings`,
    current: kind === filter,
  }));
  const csv = linkButton(
    'Download CSV',
    address(`audits/${id}/findings.csv`, { kind: filter }),
    'download',
  );
  return panel('Findings', { id: 'findings', actions: csv }, [
    tabs('Kind of finding', kinds),
    table(findings, {
      Finding: ({ kind }) => statusBadge(kind),
      File: ({ fileId, source, name, root, path }) => [
        fileId
          ? html`<a class="anywhere" href="files/${fileId}"
              >${name ?? html`<code>${fileId}</code>`}</a
            >`
          : name,
        (path ?? source) &&
          html`<p class="hint anywhere">${root && `${root}: `}${path ?? source}</p>`,
      ],
      Reason: detailOf,
    }),
    pager(pages),
  ]);
}

export function auditView(model: AuditModel): View {
  const { audit, progress } = model;
  const { id, createdAt, counts, warnings } = audit;
  const found = findingKinds
    .filter((kind) => kind in counts)
    .map((kind): [string, string] => [inWords(kind), formatCount(counts[kind] ?? 0)]);
  const body = [
    heading('Audit', {
      back: { label: 'All audits', href: 'audits' },
      lead: [auditBadge(audit), ' ', time(createdAt)],
      actions:
        progress && onlyFor('admin', postForm(`audits/${id}/cancel`, submit('Cancel audit'))),
    }),
    announcement(progress ? null : verdict(audit)),
    html`<div class="stack">
      ${warnings.map(({ detail }) => message({ tone: 'warning', text: detail }))}
      <div class="panel">
        ${progress && progressBar(progress)}
        ${figures({ Intact: formatCount(counts.ok), ...Object.fromEntries(found) })}
      </div>
      ${findingCount(audit) > 0 && findingsPanel(model)}
    </div>`,
  ];
  return { title: 'Audit', section: 'audits', body, live: progress !== null };
}
