import { countDoubtful, explainVerdict } from '../../audit/cutover/verdict.js';
import { countOf, formatCount } from '../../platform/text/amounts.js';
import {
  emptyState,
  facts,
  heading,
  message,
  panel,
  table,
  time,
  type Message,
} from '../markup/components.js';
import { dropZone, textField, uploadForm, type FormState } from '../markup/fields.js';
import { formatShare } from '../markup/format.js';
import { html, onlyFor, type Content, type Html } from '../markup/html.js';
import type { View } from '../markup/layout.js';
import type { PageQuery } from '../requests/paging.js';
import { addressCount, addressPanels } from './addresses.view.js';
import type { StoredReport } from './cutover-reports.js';

const VERDICTS: Record<StoredReport['verdict'], string> = {
  safe: 'Safe',
  unsafe: 'Not safe',
  unknown: 'Unknown',
};

const LABELS = { host: 'Old host', include: 'Also count', exclude: 'Leave out' };

const mediaRequests = ({ hits }: StoredReport): number => hits.served + hits.missing;
const covered = (report: StoredReport): string =>
  report.verdict === 'unknown' ? 'Unknown' : formatShare(report.hits.served, mediaRequests(report));

const checkForm = (form: FormState): Html =>
  uploadForm('cutover', [
    html`<div class="field-grid wide">
      ${textField(form, { name: 'host', label: LABELS.host, hint: 'For lines that name none. Optional.' })}
      ${textField(form, { name: 'include', label: LABELS.include, hint: html`Patterns such as <code>/download/*</code>.` })}
      ${textField(form, { name: 'exclude', label: LABELS.exclude, hint: html`Patterns such as <code>/theme/*</code>.` })}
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
    Log: ({ logName }) => html`<span class="anywhere">${logName}</span>`,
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
  if (report.verdict === 'safe') {
    const exclude = report.options?.exclude?.join(' ');
    const text = exclude
      ? `${reason} What matches ${exclude} was left out, and may break.`
      : reason;
    if (countDoubtful(report) > 0) return { tone: 'warning', text };
    return { tone: 'good', text: `Safe to switch off. ${text}` };
  }
  if (report.verdict === 'unsafe') {
    return {
      tone: 'warning',
      text: `${reason} The list below says what each one needs. Then check again.`,
    };
  }
  const why = report.listed
    ? reason
    : 'An earlier version made this check. It did not judge redirects or missing bytes.';
  return {
    tone: 'warning',
    text: html`The verdict is unknown. ${why}
      <a href="${report.options ? `cutover/${report.number}#again` : 'cutover'}">Send a log again</a
      >.`,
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

/** What the check was told, and a form that tells the next one the same. */
function optionsPanel({ options }: StoredReport): Content {
  if (!options) return null;
  const { host, include = [], exclude = [] } = options;
  const values = { host, include: include.join(' '), exclude: exclude.join(' ') };
  const used = (text = ''): Content =>
    text ? html`<code class="anywhere">${text}</code>` : 'None';
  return [
    panel(
      'Options used',
      {},
      facts({
        [LABELS.host]: used(host),
        [LABELS.include]: used(values.include),
        [LABELS.exclude]: used(values.exclude),
      }),
    ),
    onlyFor('admin', panel('Check again', { id: 'again' }, checkForm({ values, errors: {} }))),
  ];
}

export function reportView(report: StoredReport, query: PageQuery = {}): View {
  const body = [
    heading('Coverage', {
      back: { label: 'All checks', href: 'cutover' },
      lead: html`<span class="anywhere">${report.logName}</span> · ${time(report.createdAt)}`,
    }),
    message(verdict(report)),
    html`<div class="panel">${coverage(report)}</div>`,
    ...addressPanels(report, query),
    optionsPanel(report),
  ];
  return { title: 'Coverage', section: 'cutover', body };
}
