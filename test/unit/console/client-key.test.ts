import { expect, it } from 'vitest';
import { clientKey } from '../../../src/console/sign-in/client-key.js';

it.each([
  ['203.0.113.1', '203.0.113.1:51234', true],
  ['203.0.113.1', '203.0.113.2', false],
  ['::ffff:203.0.113.1', '::ffff:203.0.113.2', false],
  ['2001:db8::1', '[2001:DB8:0:0:ffff::2]:443', true],
  ['2001:db8::1', '2001:db8:0:1::1', false],
  ['fe80::1%eth0', 'fe80::2', true],
  ['unknown', '', false],
])('counts %s and %s as one client: %s', (a, b, isSame) => {
  expect(clientKey(a) === clientKey(b)).toBe(isSame);
});
