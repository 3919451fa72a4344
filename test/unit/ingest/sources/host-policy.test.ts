import { expect, it } from 'vitest';
import { HostPolicy, isPublicAddress } from '../../../../src/ingest/sources/host-policy.js';

// These are pure functions: nothing here is resolved or connected to.

it.each([
  ['old.example', 'https://OLD.example./a', true],
  ['Old.Example', 'http://old.example:8080/a', true],
  ['old.example:443', 'https://old.example/a', true],
  ['old.example:443', 'http://old.example/a', false],
  ['old.example:8080', 'http://old.example:8081/a', false],
  ['old.example', 'http://cdn.old.example/a', false],
  ['old.example', 'http://old.example.other.example/a', false],
  ['old.example', 'http://old.example@other.example/a', false],
  ['bücher.example', 'http://xn--bcher-kva.example/a', true],
  ['::1', 'http://[0:0:0:0:0:0:0:1]:81/a', true],
  ['[::1]:81', 'http://[::1]:82/a', false],
  ['localhost', 'http://127.0.0.1/a', false],
])('with %s listed, %s is allowed: %s', (listed, url, allowed) => {
  const check = (): void => new HostPolicy([listed]).check(new URL(url));
  if (allowed) expect(check).not.toThrow();
  else expect(check).toThrow(`Add ${new URL(url).host} to STOWAGE_FETCH_HOSTS`);
});

it.each([
  ...['127.0.0.1', '127.9.9.9', '0.0.0.0', '10.1.2.3', '172.16.0.1', '192.168.1.1', '169.254.1.1'],
  ...['100.64.0.1', '224.0.0.1', '255.255.255.255', '::', '::1', 'fe80::1', 'fe80::1%eth0'],
  ...['fd00::1', 'fec0::1', '::ffff:127.0.0.1', '::ffff:a00:1', '64:ff9b::a00:1', '2002:a00:1::'],
  'nonsense',
])('does not count %s as public', (address) => {
  expect(isPublicAddress(address)).toBe(false);
});

it.each(['172.32.0.1', '11.0.0.1', '2a00::1', '::ffff:11.0.0.1', '64:ff9b::b00:1'])(
  'counts %s as public',
  (address) => expect(isPublicAddress(address)).toBe(true),
);

it('keeps only public addresses and those listed for that port', () => {
  const resolved = ['10.0.0.1', '10.0.0.2', '11.0.0.1'].map((address) => ({ address }));
  const policy = new HostPolicy(['old.example', '10.0.0.2:80']);
  const [plain, secure] = [new URL('http://old.example'), new URL('https://old.example')];
  expect(policy.permittedAddresses(plain, resolved)).toEqual(resolved.slice(1));
  expect(policy.permittedAddresses(secure, resolved)).toEqual(resolved.slice(2));
  expect(() => policy.permittedAddresses(plain, resolved.slice(0, 1))).toThrow(
    'add 10.0.0.1 to STOWAGE_FETCH_HOSTS',
  );
});
