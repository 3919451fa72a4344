import { countOf } from '../../platform/text/amounts.js';
import type { IngestView } from '../../ingest/ingest-views.js';
import type { MoveOutcome } from '../../ingest/move/verdict.js';
import type { Message } from '../markup/components.js';
import { html, type Html } from '../markup/html.js';
import { copiedIn } from './copy-consent.js';
import { isSite } from './site-folders.js';

function failures({ id, counts }: IngestView): Html {
  const entries = countOf(counts.failed, 'entry', 'entries');
  return html`<a href="imports/${id}?status=failed#entries">${entries}</a>`;
}

const dryRunMessages = (
  ingest: IngestView,
): Record<'cancelled' | 'partial' | 'completed', Message['text']> => ({
  cancelled: 'The check was stopped early.',
  partial: html`${failures(ingest)} would fail. Change the options, or start now and retry later.`,
  completed: 'The dry run found nothing wrong. Nothing is registered until you start.',
});

const ingestMessages = (ingest: IngestView): ReturnType<typeof dryRunMessages> => ({
  cancelled: 'The ingest was cancelled. What had arrived stays, and Retry takes up the rest.',
  partial: html`${failures(ingest)} failed. Fix the cause, then retry.`,
  completed: html`The ingest is complete. <a href="library">Open the library</a> to choose a file.`,
});

/** How an ingest ended or why it is held up, and what to do next. */
export function verdict(
  ingest: IngestView,
  offersMapping: boolean,
  outcome: MoveOutcome | null,
): Message | null {
  const { status, dryRun, error } = ingest;
  if (status === 'undone') {
    const deleted = countOf(ingest.undoneFiles ?? 0, 'file');
    return {
      tone: 'plain',
      text: `The ingest was undone, which deleted ${deleted}. Send the manifest again to bring them back.`,
    };
  }
  if (ingest.undoneFiles !== null) {
    return {
      tone: 'plain',
      text: `Undoing has deleted ${countOf(ingest.undoneFiles, 'file')} so far.`,
    };
  }
  if (offersMapping && error?.code === 'manifest_unrecognised') {
    const next = error.suggestedMapping
      ? 'A suggested mapping is filled in below.'
      : 'Give a mapping below.';
    return { tone: 'warning', text: `This format is not built in. ${next}` };
  }
  if (error)
    return {
      tone: 'bad',
      text: html`${error.line !== null && `Line ${error.line}: `}${error.detail}`,
    };
  if (ingest.finishedAt === null) return null;
  const texts = dryRun ? dryRunMessages(ingest) : ingestMessages(ingest);
  if (status === 'cancelled') return { tone: 'plain', text: texts.cancelled };
  if (outcome && isSite(ingest)) {
    const ended =
      status === 'partial' ? html`${failures(ingest)} failed.` : 'The ingest is complete.';
    return {
      tone: outcome.verdict === 'unsafe' ? 'bad' : 'warning',
      text: html`${ended} ${outcome.summary}`,
    };
  }
  if (dryRun && isSite(ingest) && ingest.hostsToAllow.length > 0) {
    const text = html`${failures(ingest)} would need a download that is not allowed. Choose the
    folder that holds the site’s files, or allow the hosts below.`;
    return { tone: 'warning', text };
  }
  if (status === 'completed' && outcome?.todo.length) {
    return { tone: 'warning', text: 'No entry failed, but something is left to do.' };
  }
  if (status === 'partial') return { tone: 'warning', text: texts.partial };
  if (dryRun && copiedIn(ingest)) {
    const text = 'This would copy files that are served in place. Choose below whether it should.';
    return { tone: 'warning', text };
  }
  return { tone: 'good', text: texts.completed };
}
