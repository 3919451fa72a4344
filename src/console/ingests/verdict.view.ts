import { countOf } from '../../platform/text/amounts.js';
import type { IngestView } from '../../ingest/ingest-views.js';
import type { Message } from '../markup/components.js';
import { html, type Html } from '../markup/html.js';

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
export function verdict(ingest: IngestView, offersMapping: boolean): Message | null {
  const { status, dryRun, error } = ingest;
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
  if (status === 'partial') return { tone: 'warning', text: texts.partial };
  return { tone: 'good', text: texts.completed };
}
