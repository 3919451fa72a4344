import { formatTime, inWords } from './format.js';
import { html, type Content, type Html } from './html.js';
import { icon, type IconName } from './icons.js';

export type Tone = 'good' | 'warning' | 'bad' | 'busy' | 'plain';

export interface Link {
  label: Content;
  href: string;
}

/** A string is always text. Only `Html` can carry a link or emphasis. */
export interface Message {
  tone: Tone;
  text: string | Html;
}

const TONE_ICONS = {
  good: 'check',
  warning: 'alert',
  bad: 'alert',
  busy: 'info',
  plain: 'info',
} as const;

export const message = ({ tone, text }: Message): Html =>
  html`<div class="message ${tone}" role="${tone === 'bad' ? 'alert' : 'status'}">
    ${icon(TONE_ICONS[tone])}
    <p>${text}</p>
  </div>`;

/** Rendered even when empty, so that a screen reader announces a message that appears later. */
export const announcement = (news: Message | null): Html =>
  html`<div class="announcement" aria-live="polite">
    ${news ? message(news) : html`<i hidden></i>`}
  </div>`;

const STATUS_TONES: Partial<Record<string, Tone>> = {
  queued: 'busy',
  running: 'busy',
  completed: 'good',
  created: 'good',
  updated: 'good',
  partial: 'warning',
  unreachable: 'warning',
  unregistered: 'warning',
  failed: 'bad',
  changed: 'bad',
  missing: 'bad',
};

export const badge = (label: Content, tone: Tone = 'plain'): Html =>
  html`<span class="badge ${tone}">${label}</span>`;

export const statusBadge = (status: string, label = inWords(status)): Html =>
  badge(label, STATUS_TONES[status]);

export const time = (iso: string): Html => html`<time datetime="${iso}">${formatTime(iso)}</time>`;

export const linkButton = (label: string, href: string, symbol?: IconName): Html =>
  html`<a class="button" href="${href}">${symbol && icon(symbol)}${label}</a>`;

export function heading(
  title: Content,
  parts: { back?: Link; lead?: Content; actions?: Content },
): Html {
  const { back, lead, actions } = parts;
  return html`<header class="heading">
    <div>
      ${back && html`<a class="back" href="${back.href}">${icon('back')}${back.label}</a>`}
      <h1>${title}</h1>
      ${lead && html`<p class="lead">${lead}</p>`}
    </div>
    ${actions && html`<div class="actions">${actions}</div>`}
  </header>`;
}

export function panel(
  title: string,
  parts: { id?: string; lead?: Content; actions?: Content },
  body: Content,
): Html {
  const { id, lead, actions } = parts;
  return html`<section class="panel" ${id && html`id="${id}"`}>
    <header>
      <div>
        <h2>${title}</h2>
        ${lead && html`<p class="lead">${lead}</p>`}
      </div>
      ${actions}
    </header>
    ${body}
  </section>`;
}

export const emptyState = (symbol: IconName, title: string, nextStep: Content): Html =>
  html`<div class="empty">
    ${icon(symbol)}
    <p class="empty-title">${title}</p>
    <p>${nextStep}</p>
  </div>`;

/** A fact without a value is left out. */
export function facts(values: Record<string, Content>): Html {
  const rows = Object.entries(values).map(
    ([name, value]) =>
      value &&
      html`<div>
        <dt>${name}</dt>
        <dd>${value}</dd>
      </div>`,
  );
  return html`<dl class="facts">${rows}</dl>`;
}

export const rowList = (items: Html[]): Html =>
  html`<ul class="rows">
    ${items}
  </ul>`;

export function figures(values: Record<string, Content>): Html {
  const cells = Object.entries(values).map(
    ([name, value]) =>
      html`<div>
        <dt>${name}</dt>
        <dd>${value}</dd>
      </div>`,
  );
  return html`<dl class="figures">${cells}</dl>`;
}

/** On a narrow screen each row becomes a block, with the column's name beside each cell. */
export function table<Row>(
  rows: readonly Row[],
  columns: Record<string, (row: Row) => Content>,
): Html {
  const cellsOf = (row: Row): Html[] =>
    Object.entries(columns).map(
      ([name, cell]) => html`<td data-label="${name}"><div>${cell(row)}</div></td>`,
    );
  return html`<table>
    <thead>
      <tr>
        ${Object.keys(columns).map((name) => html`<th scope="col">${name}</th>`)}
      </tr>
    </thead>
    <tbody>
      ${rows.map(
        (row) =>
          html`<tr>
            ${cellsOf(row)}
          </tr>`,
      )}
    </tbody>
  </table>`;
}

export const searchControls = (label: string, q?: string): Html =>
  html`${icon('search')}
    <input
      type="search"
      name="q"
      value="${q}"
      maxlength="500"
      aria-label="${label}"
      placeholder="${label}"
    />`;

export const searchForm = (action: string, label: string, q?: string): Html =>
  html`<form action="${action}" role="search" class="search">
    ${searchControls(label, q)}
    <button class="button">Search</button>
  </form>`;

export interface Tab extends Link {
  current: boolean;
}

/** Makes what leads to another address. A page with a form may need more than a link. */
export type Anchor = (link: Link, attributes?: Content) => Content;

export const plainLink: Anchor = ({ label, href }, attributes) =>
  html`<a href="${href}" ${attributes}>${label}</a>`;

export function tabs(name: string, items: Tab[], anchor = plainLink): Html {
  const links = items.map((tab) => anchor(tab, tab.current && html`aria-current="true"`));
  return html`<nav class="tabs" aria-label="${name}">${links}</nav>`;
}

export interface Pager {
  first: string | null;
  next: string | null;
}

export const pager = ({ first, next }: Pager, anchor = plainLink): Content =>
  (first ?? next) &&
  html`<nav class="pager" aria-label="Pages">
    ${first && anchor({ label: 'First page', href: first }, html`class="button"`)}
    ${next && anchor({ label: 'Next page', href: next }, html`class="button"`)}
  </nav>`;

/** Text with a button that copies it. Without script, one click selects it all. */
export function copyable(name: string, text: Content): Html {
  // prettier-ignore
  const code = html`<pre tabindex="0" role="group" aria-label="${name}"><code>${text}</code></pre>`;
  return html`<div class="copyable">
    ${code}
    <button type="button" class="button small needs-script" data-copy aria-label="Copy ${name}">
      ${icon('copy')}<span aria-live="polite">Copy</span>
    </button>
  </div>`;
}
