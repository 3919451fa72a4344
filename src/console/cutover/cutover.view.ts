import type { MissingAddress } from '../../audit/cutover/cutover-schemas.js';
import { explainVerdict } from '../../audit/cutover/verdict.js';
import { countOf, formatCount } from '../../platform/text/amounts.js';
import {
  emptyState,
  heading,
  linkButton,
  message,
  panel,
  table,
  time,
  type Message,
} from '../markup/components.js';
import { dropZone, textField, uploadForm, type FormState } from '../markup/fields.js';
import { formatShare } from '../markup/format.js';
import { html, onlyFor, type Html } from '../markup/html.js';
import type { View } from '../markup/layout.js';
import type { StoredReport } from './cutover-reports.js';

const REASONS: Record<MissingAddress['reason'], string> = {
  unknown: 'No file has this address',
  private: 'The file is private',
  unavailable: "The file's bytes cannot be reached",
  changed: "The file's bytes have changed",
};

const VERDICTS: Record<StoredReport['verdict'], string> = {
  safe: 'Safe',
  unsafe: 'Not safe',
  unknown: 'Unknown',
};

const addressCount = (count: number): string => countOf(count, 'address', 'addresses');
const mediaRequests = ({ hits }: StoredReport): number => hits.served + hits.missing;
const covered = (report: StoredReport): string =>
  report.verdict === 'unknown' ? 'Unknown' : formatShare(report.hits.served, mediaRequests(report));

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
      hint: 'From Apache, nginx, IIS, CloudFront or Caddy, gzipped or not, or one URL a line.',
      button: 'Check log',
    }),
  ]);

export function cutoverView(reports: StoredReport[], form: FormState): View {
  const history = table(reports, {
    Checked: ({ number, createdAt }) => html`<a href="cutover/${number}">${time(createdAt)}</a>`,
    Log: ({ logName }) => logName,
    Verdict: ({ verdict }) => VERDICTS[verdict],
    Covered: covered,
    Missing: ({ missing }) => addressCount(missing),
  });
  const nothingYet = emptyState(
    'route',
    'No checks yet',
    onlyFor('admin', 'Drop a recent log from the old server above.'),
  );
  const body = [
    heading('Cutover check', {
      lead: 'Find the links that would break, before you move the domain.',
    }),
    onlyFor('admin', html`<div class="panel">${checkForm(form)}</div>`),
    panel('Recent checks', {}, reports.length > 0 ? history : nothingYet),
  ];
  return { title: 'Cutover check', section: 'cutover', body };
}

function verdict(report: StoredReport): Message {
  const reason = explainVerdict(report);
  if (report.verdict === 'safe') return { tone: 'good', text: `Safe to switch off. ${reason}` };
  if (report.verdict === 'unsafe') {
    return {
      tone: 'warning',
      text: html`${reason} <a href="imports">Ingest</a> the files, or add old addresses to them,
        then check again.`,
    };
  }
  const why = report.listed
    ? reason
    : 'An earlier version made this check. It did not judge redirects or missing bytes.';
  return {
    tone: 'warning',
    text: html`The verdict is unknown. ${why} <a href="cutover">Send a log again</a>.`,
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
    ${report.verdict !== 'unknown' && ring(report)}
    <figcaption class="stack">
      <ul class="rows">
        <li>
          <strong class="key ${report.verdict === 'unknown' ? 'plain' : 'good'}">Served here</strong
          ><span>${amounts(hits.served, served)}</span>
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

function downloads({ number, listed }: StoredReport): Html | null {
  if (!listed) return null;
  return html`<div class="actions">
    ${linkButton('Download CSV', `cutover/${number}/missing.csv`, 'download')}
    ${linkButton('Download manifest', `cutover/${number}/missing.xml`, 'download')}
  </div>`;
}

function partialNote({ listed, missing }: StoredReport): Html | null {
  if (!listed || listed.length === missing) return null;
  return message({
    tone: 'warning',
    text: html`The downloads hold the first ${addressCount(listed.length)} of
      ${formatCount(missing)}. For all of them, run <code>stowage cutover</code> with
      <code>--format</code>.`,
  });
}

const requestTable = (addresses: StoredReport['topLost']): Html =>
  table(addresses, {
    Address: ({ path }) => html`<code>${path}</code>`,
    Requests: ({ hits }) => html`<span class="amount">${formatCount(hits)}</span>`,
  });

export function reportView(report: StoredReport): View {
  const { logName, createdAt, top, missing, lost, unclear } = report;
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
    missing > 0 &&
      panel('Missing addresses', { lead, actions: downloads(report) }, [partialNote(report), rows]),
    unclear > 0 &&
      panel(
        'Unclear redirects',
        {
          lead: `The log does not say where ${addressCount(unclear)} led. If any is media, name it under “Also count” and check again.`,
        },
        requestTable(report.topUnclear),
      ),
    lost > 0 &&
      panel(
        'Already lost',
        {
          lead: `The old server answered ${addressCount(lost)} only with 404 or 410, so switching it off changes nothing there.`,
        },
        requestTable(report.topLost),
      ),
  ];
  return { title: 'Coverage', section: 'cutover', body };
}
