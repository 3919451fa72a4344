import { describe, expect, it } from 'vitest';
import { ingestBadge, verdict } from '../../../src/console/ingests/verdict.view.js';
import { message } from '../../../src/console/markup/components.js';
import { clipped, formatShare } from '../../../src/console/markup/format.js';
import { highlight } from '../../../src/console/markup/highlight.js';
import { Html, html } from '../../../src/console/markup/html.js';
import { inFormWords } from '../../../src/console/markup/wording.js';
import { ProgressMeters } from '../../../src/console/progress-meters.js';
import { Throttle } from '../../../src/console/sign-in/throttle.js';

describe('markup', () => {
  it('escapes text in content, attributes and lists, and keeps our own markup', () => {
    const text = `<b>"'&`;
    const escaped = '&#60;b&#62;&#34;&#39;&#38;';
    expect(html`<i title="${text}">${[text, html`<br />`, 0, false, null]}</i>`.render()).toBe(
      `<i title="${escaped}">${escaped}<br />0</i>`,
    );
  });

  it('lets a message carry a link only as Html, which text cannot become', () => {
    expect(message({ tone: 'good', text: html`<a href="x">go</a>` }).render()).toContain('<a href');
    expect(message({ tone: 'good', text: '<a href="x">go</a>' }).render()).not.toContain('<a href');
    expect(() => html(['<b>'])).toThrow(/template literal/);
    expect(() => new Html(JSON.parse('{"0":"<b>","raw":["<b>"]}'), [])).toThrow(/template literal/);
  });

  it('highlights embed code without changing a character of it', () => {
    const code =
      '<video controls title="a &lt;b&gt;">\n  <a href="x?a=1&amp;b">it&#39;s</a>\n</video>';
    const shown = html`${highlight(code)}`.render();
    const text = shown
      .replace(/<\/?span[^>]*>/g, '')
      .replace(/&#(\d+);/g, (_, number) => String.fromCharCode(number));
    expect(text).toBe(code);
    expect(shown).toContain('<span class="code-name">controls</span>');
  });

  it('rounds shares down and clips long text', () => {
    expect([formatShare(99_999, 100_000), formatShare(3, 3), formatShare(0, 0)]).toEqual([
      '99.9%',
      '100%',
      '0%',
    ]);
    expect(clipped('😀'.repeat(301))).toBe(`${'😀'.repeat(300)}…`);
  });
});

describe('rate and time left', () => {
  const job = (files, bytes, totalBytes = 1e6) => ({
    id: 'a',
    files: { total: 100, done: files },
    bytes: { total: totalBytes, done: bytes },
  });

  it('follow the recent pace', () => {
    const meters = new ProgressMeters();
    expect(meters.update(job(0, 0), 0).secondsLeft).toBeNull();
    const progress = meters.update(job(20, 2e5), 10_000);
    expect(progress).toMatchObject({ fraction: 0.2, perSecond: { bytes: 2e4, files: 2 } });
    expect(progress.secondsLeft).toBeCloseTo(40);
  });

  it('go by files when no sizes were declared', () => {
    expect(new ProgressMeters().update(job(10, 9e9, 9e9)).fraction).toBe(0.1);
  });

  it('start afresh after a retry or a long pause', () => {
    const meters = new ProgressMeters();
    meters.update(job(90, 9e5), 0);
    expect(meters.update(job(50, 5e5), 1000).secondsLeft).toBeNull();
    expect(meters.update(job(60, 6e5), 2000).perSecond?.files).toBe(10);
    expect(meters.update(job(61, 6e5), 600_000).secondsLeft).toBeNull();
  });
});

it('says why a running ingest is held up, and nothing while it moves', () => {
  const running = {
    id: 'a',
    status: 'running',
    counts: { failed: 0 },
    undoneFiles: null,
    finishedAt: null,
  };
  const error = { code: 'storage_full', detail: 'The disk is full.', line: null };
  expect(verdict({ ...running, error: null }, false)).toBeNull();
  expect(message(verdict({ ...running, error }, false)).render()).toContain(error.detail);
});

it('never calls an undo done that was stopped, or still runs', () => {
  const shown = (status) => {
    const ingest = { status, undoneFiles: 1200, warnings: [] };
    return { ...verdict(ingest, { canRunAgain: true }), badge: ingestBadge(ingest).render() };
  };
  expect(shown('cancelled')).toEqual({
    tone: 'warning',
    text: 'The undo was stopped after it had deleted 1,200 files. Undo takes up the rest.',
    badge: expect.stringContaining('Partly undone'),
  });
  expect(shown('running').text).toBe('Undoing has deleted 1,200 files so far.');
  expect(shown('undone').text).toMatch(/^The ingest was undone/);
});

it.each([
  ['Use replace=true.', 'Use “Let the manifest overrule what is here”.'],
  ['Give mode=in-place or visibility=private.', 'Give “In place, in the root” or “All private”.'],
  ['Check stripPrefix for /a/stripPrefix.', 'Check “Prefixes to strip” for /a/stripPrefix.'],
  ['As in aliasTemplate=/a/{dir}.', 'As in the “Old address template” /a/{dir}.'],
])('gives "%s" the labels of the form', (api, form) => {
  expect(inFormWords(api)).toBe(form);
});

it('lets a throttled client try again after a minute, and never holds up another', () => {
  const throttle = new Throttle();
  for (let second = 0; second < 10; second += 1) throttle.noteFailure('a', second * 1000);
  expect(throttle.secondsToWait('a', 10_000)).toBe(50);
  expect(throttle.secondsToWait('b', 10_000)).toBe(0);
  expect(throttle.secondsToWait('a', 60_000)).toBe(0);
});
