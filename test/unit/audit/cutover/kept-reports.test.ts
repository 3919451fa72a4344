import { expect, it } from 'vitest';
import { CutoverReports } from '../../../../src/console/cutover/cutover-reports.js';
import { reportView } from '../../../../src/console/cutover/cutover.view.js';

it.each([
  [0, 'unknown'],
  [1, 'unsafe'],
])('opens a report of version 0.1.0 with %i missing as %s', async (missing, verdict) => {
  const result = {
    served: 1,
    missing,
    skipped: 0,
    top: Array(missing).fill({ path: '/a.jpg', hits: 1, reason: 'unknown' }),
    lines: 1 + missing,
    hits: { served: 1, missing },
    skippedBecause: { unreadable: 0, unanswered: 0, notMedia: 0 },
  };
  const records = { reports: async () => [{ seq: 1, logName: 'a.log', result, createdAt: 0 }] };
  const [report] = await new CutoverReports(null, records).list();
  expect(report).toMatchObject({ ...result, verdict });
  const markup = reportView(report)
    .body.filter(Boolean)
    .map((part) => part.render(''))
    .join('');
  expect(markup).toContain('message warning');
});
