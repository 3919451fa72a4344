import { expect, test } from 'vitest';
import { readDate } from '../../../../src/ingest/dialects/dates.js';

// prettier-ignore
test.each([
  '2009-06-23T14:05:00Z', '2009-06-23T14:05:00.000Z', '2009-06-23t14:05z', '2009-06-23T14:05:00',
  '2009-06-23T16:05:00+02:00', '2009-06-23T08:35:00-0530', '2009-06-23 14:05:00', '20090623T140500Z',
  '2009-06-23 14:05:00.000000', '2009-06-23 15:05:00+01', '2009-06-23 14:05:00 UTC', '20090623140500',
  '2009/06/23 14:05', '2009:06:23 14:05:00', 'Tue, 23 Jun 2009 14:05:00 GMT', '23 Jun 09 10:05 EDT',
  'Tue,  23 Jun 2009 07:05:00 -0700 (PDT)', 'Tuesday, 23-Jun-09 14:05:00 GMT', '23.06.2009 14:05',
  'Tue Jun 23 14:05:00 2009', 'Tue Jun 23 14:05:00 UTC 2009', 'June 23rd, 2009 at 2:05 p.m.',
  'Tue Jun 23 2009 16:05:00 GMT+0200 (Central European Summer Time)', '6/23/2009 2:05:00 PM',
  '23/06/2009 14:05', '1245765900', '1245765900.0', '1245765900000',
])('%s is 14:05 UTC on 23 June 2009', (written) => {
  expect(readDate(written)).toEqual({ kind: 'date', iso: '2009-06-23T14:05:00.000Z' });
});

test.each([
  ['2008-02-29', '2008-02-29'],
  ['20090623', '2009-06-23'],
  ['04/04/2009', '2009-04-04'],
  ['03.04.2009', '2009-04-03'],
  ['1 Sept 1998', '1998-09-01'],
  ['1998', '1998-01-01'],
  ['1/1/1999 12:00 am', '1999-01-01'],
])('%s is the start of %s', (written, day) => {
  expect(readDate(written)).toEqual({ kind: 'date', iso: `${day}T00:00:00.000Z` });
});

test.each(['03/04/2009', '3-4-09', '03/04/2009 10:00'])('%s is not guessed at', (written) => {
  expect(readDate(written)).toEqual({ kind: 'ambiguous' });
});

// prettier-ignore
test.each([
  '2009-02-29', '2009-02-30T10:00:00Z', '2009-13-01T10:00:00Z', '0000-00-00 00:00:00', '31/31/2009',
  '2009-06-23 25:00', '2009-06-23 10:00 XYZ', '23 Foo 2009', 'photo 1', '0', '39987',
])('%s is no date', (written) => {
  expect(readDate(written)).toEqual({ kind: 'invalid' });
});
