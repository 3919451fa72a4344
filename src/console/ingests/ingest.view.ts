import type { CollectionView } from '../../collections/collection-schemas.js';
import type { IngestView } from '../../ingest/ingest-views.js';
import type { Tally } from '../../ingest/manifest.js';
import type { Page } from '../../platform/api/paging.js';
import { countOf, formatBytes, formatCount } from '../../platform/text/amounts.js';
import type { Progress } from '../../platform/text/progress-meter.js';
import {
  announcement,
  copyable,
  facts,
  figures,
  heading,
  linkButton,
  message,
  panel,
  plainLink,
  rowList,
  time,
  type Anchor,
} from '../markup/components.js';
import { postForm, submit } from '../markup/fields.js';
import { clipped } from '../markup/format.js';
import { html, onlyFor, type Content, type Html } from '../markup/html.js';
import { icon } from '../markup/icons.js';
import type { View } from '../markup/layout.js';
import { progressBar } from '../markup/progress.js';
import { enterChecksAgain, viaDraft } from './draft.view.js';
import { entriesPanel, type EntriesModel } from './entries.view.js';
import { optionsInWords } from './labels.js';
import { optionsForm, type OptionsModel } from './options.view.js';
import { stepsPanels } from './steps.view.js';
import { concerns, ingestBadge, verdict, type Circumstances } from './verdict.view.js';
import { dialectName, outcomeName, tallyName } from './wording.js';

interface IngestPageModel extends EntriesModel, Omit<Circumstances, 'offersMapping'> {
  /** `null` once it has ended. */
  progress: Progress | null;
  canRetry: boolean;
  canUndo: boolean;
  collections: Page<CollectionView>;
  /** Given when the manifest is kept for another try. */
  options: OptionsModel | null;
}

function summary({ counts, dryRun, space, bytes }: IngestView): Content {
  const outcomes = (['created', 'updated', 'unchanged', 'skipped', 'failed'] as const).map(
    (status): [string, string] => [outcomeName(status, dryRun), formatCount(counts[status])],
  );
  const size = space
    ? { 'Space needed': formatBytes(space.needed) }
    : { Size: formatBytes(bytes.done) };
  const notes = [
    space &&
      space.unknownSizes > 0 &&
      `The size of ${countOf(space.unknownSizes, 'file')} is not known yet. `,
    space && space.free !== null && `The store has ${formatBytes(space.free)} free. `,
    'Checksums and downloads are tried only by the ingest.',
  ];
  return [
    figures({ ...Object.fromEntries(outcomes), ...size }),
    dryRun && html`<p class="hint">${notes}</p>`,
  ];
}

function tallyRow({ kind, count, firstLine, examples = [] }: Tally): Html {
  const times = count === 1 ? 'once' : `${formatCount(count)} times`;
  const fromLine = count === 1 ? `line ${firstLine}` : `${times} from line ${firstLine}`;
  // A file that was found in a folder has no line.
  const where = firstLine > 0 ? fromLine : times;
  const paths =
    examples.length > 0 && `: ${examples.join(', ')}${count > examples.length ? ', …' : ''}`;
  return html`<li>
    <span class="${paths && 'anywhere'}">${tallyName(kind)}${paths}</span
    ><span class="muted">${where}</span>
  </li>`;
}

const talliesPanel = (title: string, lead: string | null, tallies: Tally[]): Content =>
  tallies.length > 0 && panel(title, { lead }, rowList(tallies.map(tallyRow)));

function actions(model: IngestPageModel, anchor: Anchor): Content {
  const { id, dryRun, undoneFiles } = model.ingest;
  if (model.progress) {
    const label = dryRun
      ? 'Stop checking'
      : undoneFiles === null
        ? 'Cancel ingest'
        : 'Stop undoing';
    return postForm(`imports/${id}/cancel`, submit(label));
  }
  const remove = [icon('trash'), dryRun ? 'Discard' : 'Delete record'];
  return [
    model.options && enterChecksAgain,
    model.canRetry && postForm(`imports/${id}/retry`, submit('Retry', 'primary', 'retry')),
    model.canRunAgain && postForm(`imports/${id}/again`, submit('Run again')),
    model.canUndo && linkButton('Undo', `imports/${id}/undo`),
    anchor({ label: remove, href: `imports/${id}/delete` }, html`class="button"`),
  ];
}

const optionsPanel = (ingest: IngestView): Html =>
  panel(
    'Options',
    {},
    html`<div class="anywhere options-used">${facts(optionsInWords(ingest))}</div>`,
  );

const notKept = message({
  tone: 'plain',
  text: html`This manifest is not kept. To ingest it, <a href="imports">send it again</a>.`,
});

const hostsPanel = ({ hostsToAllow }: IngestView): Content =>
  hostsToAllow.length > 0 &&
  panel(
    'Hosts to allow',
    {
      lead: html`To download, add these to <code>STOWAGE_FETCH_HOSTS</code> and restart the service.
        Files in a folder on the server need no download.`,
    },
    copyable('hosts', hostsToAllow.join(',')),
  );

const feedPanel = ({ feedUrl }: IngestView): Content =>
  feedUrl && panel('Feed', { lead: 'It is published here.' }, copyable('feed address', feedUrl));

function collectionsPanel({ items, nextCursor }: Page<CollectionView>): Content {
  const rows = items.map(
    ({ id, title, partCount }) =>
      html`<li>
        <a class="anywhere" href="collections/${id}">${clipped(title)}</a
        ><span class="muted">${countOf(partCount, 'part')}</span>
      </li>`,
  );
  const actions = nextCursor && linkButton('All collections', 'collections');
  return (
    rows.length > 0 &&
    panel(rows.length > 1 ? 'Collections' : 'Collection', { actions }, rowList(rows))
  );
}

function findings(model: IngestPageModel): Content {
  const { ingest, progress, outcome, collections } = model;
  // That one is about no line, and stands above with its figures.
  const warnings = ingest.warnings.filter(({ kind }) => kind !== 'not_enough_space');
  const hasTotal = !ingest.dryRun && ingest.undeclaredSizes === 0;
  const amounts = html`<div class="panel">
    ${progress && ingest.undoneFiles === null && progressBar(progress, hasTotal)} ${summary(ingest)}
  </div>`;
  return [
    (progress ?? ingest.counts.total > 0) && amounts,
    outcome ? stepsPanels(ingest, outcome, model.canRunAgain) : ingest.dryRun && hostsPanel(ingest),
    collectionsPanel(collections),
    feedPanel(ingest),
    talliesPanel('Repairs', 'The manifest was damaged. This is how it was read.', ingest.repairs),
    talliesPanel('Warnings', null, warnings),
  ];
}

export function ingestPage(model: IngestPageModel): View {
  const { ingest, progress, options } = model;
  const { id, dryRun, dialect, createdAt, counts, name } = ingest;
  const title = dryRun ? 'Dry run' : 'Ingest';
  const state = (progress ?? !dryRun) && ingestBadge(ingest);
  const anchor = options ? viaDraft(id) : plainLink;
  const used = optionsPanel(ingest);
  const body = [
    heading(title, {
      back: { label: 'All ingests', href: 'imports' },
      lead: html`${state} ${name && html`<span class="anywhere">${clipped(name)}</span> · `}Format:
        <strong>${dialectName(dialect)}</strong> · ${time(createdAt)}`,
      actions: onlyFor('admin', actions(model, anchor)),
    }),
    announcement(verdict(ingest, { ...model, offersMapping: options !== null })),
    !progress && concerns(ingest),
    html`<div class="stack ${options?.canStart && onlyFor('admin', 'with-side-form')}">
      ${findings(model)}
      ${options ? onlyFor('admin', optionsForm(id, options, ingest.error), used) : [dryRun && !progress && onlyFor('admin', notKept), used]}
      ${counts.total > 0 && entriesPanel(model, anchor)}
    </div>`,
  ];
  return { title, section: 'imports', body, live: progress !== null };
}
