import type { MissingAddress } from '../../audit/cutover/cutover-schemas.js';
import { countOf, formatCount } from '../../platform/text/amounts.js';
import {
  emptyState,
  heading,
  message,
  panel,
  table,
  time,
  type Message,
} from '../markup/components.js';
import { dropZone, textField, uploadForm, type FormState } from '../markup/fields.js';
import { formatShare } from '../markup/format.js';
import { html, type Html } from '../markup/html.js';
import type { View } from '../markup/layout.js';
import type { StoredReport } from './cutover-reports.js';

const REASONS: Record<MissingAddress['reason'], string> = {
  unknown: 'No file has this address',
  private: 'The file is private',
};

const mediaRequests = ({ hits }: StoredReport): number => hits.served + hits.missing;
const covered = (report: StoredReport): string =>
  formatShare(report.hits.served, mediaRequests(report));

const checkForm = (form: FormState): Html =>
  uploadForm('cutover', [
    html`<div class="field-grid wide">
      ${textField(form, { name: 'host', label: 'Old host', hint: 'For lines that name none. Optional.' })}
      ${textField(form, { name: 'include', label: 'Also count', hint: html`Patterns such as <code>/download/*</code>.` })}
      ${textField(form, { name: 'exclude', label: 'Leave out', hint: html`Patterns such as <code>/theme/*</code>.` })}
    </div>`,
    dropZone(form, {
      name: 'log',
      label: 'Drop an access log here',
      hint: 'Common or combined format, gzipped or not, or one URL a line.',
      button: 'Check log',
    }),
  ]);

export function cutoverView(reports: StoredReport[], form: FormState): View {
  const history = table(reports, {
    Checked: ({ number, createdAt }) => html`<a href="cutover/${number}">${time(createdAt)}</a>`,
    Log: ({ logName }) => logName,
    Covered: covered,
    Missing: ({ missing }) => countOf(missing, 'address', 'addresses'),
  });
  const nothingYet = emptyState(
    'route',
    'No checks yet',
    'Drop a recent log from the old server above.',
  );
  const body = [
    heading('Cutover check', {
      lead: 'Find the links that would break, before you move the domain.',
    }),
    html`<div class="panel">${checkForm(form)}</div>`,
    panel('Recent checks', {}, reports.length > 0 ? history : nothingYet),
  ];
  return { title: 'Cutover check', section: 'cutover', body };
}

function verdict({ served, missing }: StoredReport): Message {
  if (missing > 0) {
    const addresses = countOf(missing, 'address', 'addresses');
    return {
      tone: 'warning',
      text: html`${addresses} would break. <a href="imports">Ingest</a> the files, or add old
        addresses to them, then check again.`,
    };
  }
  return served > 0
    ? { tone: 'good', text: 'Every media address in this log works here.' }
    : {
        tone: 'warning',
        text: html`No line could be judged. Check the format of the log, and
          <a href="cutover">send it again</a>.`,
      };
}

/** A ring chart. Its path length is the number of requests, so each dash length is a count. */
function ring(report: StoredReport): Html {
  const { served, missing } = report.hits;
  const circle = (tone: string, dashes: string): Html =>
    html`<circle
      class="${tone}"
      cx="60"
      cy="60"
      r="52"
      pathLength="${served + missing}"
      stroke-dasharray="${dashes}"
      transform="rotate(-90 60 60)"
    />`;
  return html`<svg
    viewBox="0 0 120 120"
    role="img"
    aria-label="${covered(report)} of old requests are covered"
  >
    ${circle(missing > 0 ? 'bad' : 'plain', 'none')}
    ${served > 0 && circle('good', `${served} ${missing}`)}
    <text x="60" y="62">${covered(report)}</text>
    <text x="60" y="75">of old traffic</text>
  </svg>`;
}

function coverage(report: StoredReport): Html {
  const { hits, served, missing, lines, skipped, skippedBecause } = report;
  const amounts = (requests: number, addresses: number): string =>
    `${countOf(requests, 'request')} for ${countOf(addresses, 'address', 'addresses')}`;
  return html`<figure class="coverage">
    ${ring(report)}
    <figcaption class="stack">
      <ul class="rows">
        <li>
          <strong class="key good">Served here</strong><span>${amounts(hits.served, served)}</span>
        </li>
        <li>
          <strong class="key bad">Missing</strong><span>${amounts(hits.missing, missing)}</span>
        </li>
      </ul>
      <p class="hint">
        Of ${countOf(lines, 'line')}, ${formatCount(skipped)} went unjudged:
        ${formatCount(skippedBecause.notMedia)} not for media,
        ${formatCount(skippedBecause.unanswered)} that the old server did not serve, and
        ${formatCount(skippedBecause.unreadable)} unreadable.
      </p>
    </figcaption>
  </figure>`;
}

export function reportView(report: StoredReport): View {
  const { logName, createdAt, top, missing } = report;
  const rows = table(top, {
    Address: ({ path }) => html`<code>${path}</code>`,
    Requests: ({ hits }) => html`<span class="amount">${formatCount(hits)}</span>`,
    Reason: ({ reason }) => REASONS[reason],
  });
  const lead =
    missing > top.length ? `The ${top.length} with the most requests.` : 'Most requested first.';
  const body = [
    heading('Coverage', {
      back: { label: 'All checks', href: 'cutover' },
      lead: [logName, ' · ', time(createdAt)],
    }),
    message(verdict(report)),
    html`<div class="panel">${coverage(report)}</div>`,
    missing > 0 && panel('Missing addresses', { lead }, rows),
  ];
  return { title: 'Coverage', section: 'cutover', body };
}
