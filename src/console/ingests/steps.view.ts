import type { IngestView } from '../../ingest/ingest-views.js';
import type { Step, StepCode } from '../../ingest/move/steps.js';
import type { MoveOutcome } from '../../ingest/move/verdict.js';
import { formatCount } from '../../platform/text/amounts.js';
import { panel } from '../markup/components.js';
import { clipped } from '../markup/format.js';
import { html, type Content, type Html } from '../markup/html.js';
import { inFormWords } from '../markup/wording.js';

const hostsSetting = html`<code>STOWAGE_FETCH_HOSTS</code>`;
const sendAgain = html`<a href="imports">send the manifest again</a>`;

const OTHER_ADDRESSES =
  'It judges no feeds: if subscribers use other addresses, such as /feed/, add them to the feed’s aliases.';

const advice = (
  { id, dialect }: IngestView,
  runAgain: Content,
): Partial<Record<StepCode, Content>> => ({
  damaged: html`Repair it or export it anew, and ${sendAgain}.`,
  unfinished: 'Choose Retry.',
  no_attachments: html`In WordPress, choose Tools → Export → All content, and ${sendAgain}.`,
  hosts: html`Add these to ${hostsSetting}, restart the service, and retry.`,
  failed: html`<a href="imports/${id}?status=failed#entries">See why</a>, put the causes right, and
    retry.`,
  failed_copies: 'Their addresses serve the full picture for now. Put the causes right, and retry.',
  lost_copies: 'If you have them, put them in place and retry.',
  more_pages: html`Ingest a feed by its URL with linked files, or send each page.`,
  linked_left: html`Tick “Take linked files” when you ${runAgain}.`,
  feed_left: html`Deal with the rest of this list, and ingest the feed by its URL with “Publish the
  feed” ticked.`,
  feed_local: html`Set <code>STOWAGE_PUBLIC_URL</code>, restart the service, and ${runAgain}.`,
  feed_address: html`If listeners use another, set <code>STOWAGE_PUBLIC_URL</code> and ${runAgain}.`,
  feed_private: 'Its URL held a secret. Give subscribers a private link, or make the feed public.',
  feed_kept: html`Let the manifest overrule what is here when you ${runAgain}.`,
  without_alias: html`Remove the address from the other file, and ${runAgain}.`,
  absent: html`If the folder was copied only in part, copy the rest and retry. The
    <a href="cutover">cutover check</a> shows which files the old server had already lost.`,
  all_lost:
    'Check that the old name still leads to the old server, or choose a folder with its files.',
  copies_left: html`Choose the uploads folder when you ${runAgain}.`,
  no_log: html`Run the <a href="cutover">cutover check</a> on the old server’s log.
    ${dialect === 'feed' && OTHER_ADDRESSES}`,
  unseen: html`To take those too, choose the folder and tick “Take the rest of the uploads folder”.`,
  private: 'To publish one, change its visibility on its page.',
  external: 'If one of those sites is closing too, move it as well.',
});

function stepItem({ text, count, examples }: Step, how: Content): Html {
  const more = examples.length > 0 ? count - examples.length : 0;
  return html`<li>
    <p><strong>${text}</strong> ${how}</p>
    ${examples.map((example) => html`<p class="hint">${clipped(inFormWords(example))}</p>`)}
    ${more > 0 && html`<p class="hint">and ${formatCount(more)} more</p>`}
  </li>`;
}

export function stepsPanels(
  ingest: IngestView,
  { todo, notes }: MoveOutcome,
  canRunAgain: boolean,
): Content {
  const how = advice(ingest, canRunAgain ? 'run it again' : sendAgain);
  const items = (steps: Step[]): Html[] => steps.map((step) => stepItem(step, how[step.code]));
  return [
    todo.length > 0 &&
      panel(
        'Left to do',
        {},
        html`<ol class="steps">
          ${items(todo)}
        </ol>`,
      ),
    notes.length > 0 &&
      panel(
        'Good to know',
        {},
        html`<ul class="steps">
          ${items(notes)}
        </ul>`,
      ),
  ];
}
