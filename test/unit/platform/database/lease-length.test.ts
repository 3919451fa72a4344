import { expect, it, onTestFinished } from 'vitest';
import { LeaseLength } from '../../../../src/platform/database/lease-length.js';

/** Gives the lease after a silence in which so much processor time was used. */
function silences() {
  const clocks = { wallMs: 0, cpuMs: 0 };
  const lease = new LeaseLength(() => ({ ...clocks }));
  onTestFinished(() => lease.stop());
  return (wallMs: number, cpuMs: number) => {
    clocks.wallMs += wallMs;
    clocks.cpuMs += cpuMs;
    return lease.ms();
  };
}

it('stays short after brief work, and after the process was frozen', () => {
  const after = silences();
  expect([after(2500, 2500), after(20_000, 200)]).toEqual([6000, 6000]);
});

it('is twice the longest busy silence, up to two minutes, for ten minutes', () => {
  const after = silences();
  expect([after(9000, 3000), after(4000, 4000), after(599_000, 0)]).toEqual(Array(3).fill(18_000));
  expect([after(2000, 0), after(100_000, 100_000)]).toEqual([6000, 120_000]);
});
