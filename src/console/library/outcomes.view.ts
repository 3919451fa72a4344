import type { BatchOutcome } from '../../files/file-batches.js';
import { countOf } from '../../platform/text/amounts.js';
import { badge, heading, message, panel, table, type Link } from '../markup/components.js';
import { inWords } from '../markup/format.js';
import { html, type Content } from '../markup/html.js';
import type { View } from '../markup/layout.js';
import type { Selection } from './selection.js';

const WORDS = {
  gallery: { done: 'added', already: 'already in the gallery' },
  private: { done: 'made private', already: 'already private' },
  public: { done: 'made public', already: 'already public' },
  delete: { done: 'deleted', already: 'already deleted' },
};

export type Action = keyof typeof WORDS;

const needsAttention = ({ error, warnings }: BatchOutcome): boolean =>
  error !== null || warnings.length > 0;

/** For a change that did not simply happen to every file. What needs attention comes first. */
export function outcomesView(
  action: Action,
  outcomes: BatchOutcome[],
  names: Selection,
  back: Link,
): View {
  const { done, already } = WORDS[action];
  const words = { updated: done, deleted: done, unchanged: already, failed: `not ${done}` };
  const tallies = [done, already, words.failed].flatMap((result) => {
    const count = outcomes.filter(({ status }) => words[status] === result).length;
    return count > 0 ? `${countOf(count, 'file')} ${result}` : [];
  });
  const [doubtful, fine] = [
    outcomes.filter(needsAttention),
    outcomes.filter((outcome) => !needsAttention(outcome)),
  ];
  const fileOf = ({ id, status }: BatchOutcome): Content => {
    const name = names.get(id) ?? null;
    if (name === null || status === 'deleted') return name ?? id;
    return html`<a href="files/${id}">${name}</a>`;
  };
  const rows = table([...doubtful, ...fine], {
    Result: ({ status, error }) => badge(inWords(words[status]), error ? 'bad' : 'plain'),
    File: (outcome) => html`<span class="anywhere">${fileOf(outcome)}</span>`,
    Note: ({ error, warnings }) =>
      (error ? [error] : warnings).map(({ detail }) => html`<p class="anywhere">${detail}</p>`),
  });
  const advice = doubtful.length > 0 ? ' Read the notes below.' : '';
  const body = [
    heading('What was changed', { back }),
    message({ tone: advice ? 'warning' : 'good', text: `${tallies.join(', ')}.${advice}` }),
    panel('Files', {}, rows),
  ];
  return { title: 'What was changed', section: 'library', body };
}
