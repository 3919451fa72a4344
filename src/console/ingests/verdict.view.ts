import { concernsOf, lacksSpace, needsAttention } from '../../ingest/concerns.js';
import type { IngestView } from '../../ingest/ingest-views.js';
import type { ManifestError } from '../../ingest/manifest.js';
import type { MoveOutcome } from '../../ingest/move/verdict.js';
import { countOf } from '../../platform/text/amounts.js';
import { badge, message, statusBadge, type Message } from '../markup/components.js';
import { html, type Html } from '../markup/html.js';
import { inFormWords } from '../markup/wording.js';
import { copiedIn } from './copy-consent.js';
import { fieldLabel, mappingInWords } from './labels.js';
import { isSite } from './site-folders.js';

export interface Circumstances {
  /** Given once an ingest has ended, unless it was undone. */
  outcome: MoveOutcome | null;
  /** Its manifest is kept, so a new dry run can start from it. */
  canRunAgain: boolean;
  offersMapping: boolean;
}

const warning = (text: Message['text']): Message => ({ tone: 'warning', text });
const plain = (text: Message['text']): Message => ({ tone: 'plain', text });
const failedEntries = ({ counts }: IngestView): string =>
  countOf(counts.failed, 'entry', 'entries');

export function ingestBadge(ingest: IngestView): Html {
  const { status, undoneFiles } = ingest;
  if (undoneFiles !== null && status === 'running') return statusBadge(status, 'Undoing');
  if (undoneFiles !== null && status === 'cancelled') return badge('Partly undone', 'warning');
  if (status === 'completed' && needsAttention(ingest)) return badge('Has warnings', 'warning');
  return statusBadge(status);
}

export const concerns = (ingest: IngestView): Html[] =>
  concernsOf(ingest, fieldLabel).map((text) => message(warning(text)));

/** How an ingest ended or why it is held up, and what to do next. */
export function verdict(ingest: IngestView, page: Circumstances): Message | null {
  if (ingest.undoneFiles !== null) return ofUndo(ingest, page);
  if (ingest.error) return ofError(ingest.error, page.offersMapping);
  if (ingest.finishedAt === null) return null;
  return ingest.dryRun ? ofDryRun(ingest) : ofIngest(ingest, page);
}

function ofUndo({ status, undoneFiles }: IngestView, { canRunAgain }: Circumstances): Message {
  const deleted = countOf(undoneFiles ?? 0, 'file');
  if (status === 'cancelled') {
    return warning(`The undo was stopped after it had deleted ${deleted}. Undo takes up the rest.`);
  }
  if (status !== 'undone') return plain(`Undoing has deleted ${deleted} so far.`);
  const how = canRunAgain ? 'Run it again' : 'Send the manifest again';
  return plain(`The ingest was undone, which deleted ${deleted}. ${how} to bring them back.`);
}

function ofError(error: ManifestError, offersMapping: boolean): Message {
  const { code, detail, line, suggestedMapping } = error;
  if (offersMapping && code === 'manifest_unrecognised') {
    const next = suggestedMapping
      ? 'A suggested mapping is filled in below.'
      : 'Give a mapping below.';
    return warning(`This format is not built in. ${next}`);
  }
  const cause = suggestedMapping
    ? detail.replace(JSON.stringify(suggestedMapping), () => mappingInWords(suggestedMapping))
    : detail;
  return { tone: 'bad', text: `${line ? `Line ${line}: ` : ''}${inFormWords(cause)}` };
}

function ofDryRun(ingest: IngestView): Message {
  const { status, hostsToAllow } = ingest;
  if (status === 'cancelled') return plain('The check was stopped early.');
  if (isSite(ingest) && hostsToAllow.length > 0) {
    return warning(
      `${failedEntries(ingest)} would need a download that is not allowed. Choose the folder that holds the site’s files, or allow the hosts below.`,
    );
  }
  if (status === 'partial') {
    return warning(
      `${failedEntries(ingest)} would fail. Change the options, or start now and retry later.`,
    );
  }
  if (lacksSpace(ingest)) return { tone: 'bad', text: 'The files would not fit in the store.' };
  if (copiedIn(ingest)) {
    return warning(
      'This would copy files that are served in place. Choose below whether it should.',
    );
  }
  if (needsAttention(ingest)) {
    return warning('No entry would fail, but read the warnings below before you start.');
  }
  const text = 'The dry run found nothing wrong. Nothing is registered until you start.';
  return { tone: 'good', text };
}

function ofIngest(ingest: IngestView, { outcome, canRunAgain }: Circumstances): Message {
  const { id, status } = ingest;
  if (status === 'cancelled') {
    return plain('The ingest was cancelled. What had arrived stays, and Retry takes up the rest.');
  }
  const failed = html`<a href="imports/${id}?status=failed#entries">${failedEntries(ingest)}</a>
    failed.`;
  if (outcome && isSite(ingest)) {
    return {
      tone: outcome.verdict === 'unsafe' ? 'bad' : 'warning',
      text: html`${status === 'partial' ? failed : 'The ingest is complete.'} ${outcome.summary}`,
    };
  }
  if (status === 'partial') {
    const otherwise = canRunAgain && 'To change the folder or another option, run it again.';
    return warning(html`${failed} Fix the cause, then retry. ${otherwise}`);
  }
  if (outcome?.todo.length) return warning('No entry failed, but something is left to do.');
  if (needsAttention(ingest))
    return warning('The ingest is complete, but read the warnings below.');
  const text = html`The ingest is complete. <a href="library">Open the library</a> to choose a file.`;
  return { tone: 'good', text };
}
