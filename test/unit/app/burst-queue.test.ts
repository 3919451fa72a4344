import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { BurstQueue } from '../../../src/app/processes/burst-queue.js';

/** Adds work all at once, and gives the numbers of the work that each turn started. */
async function turnsOf(queue, count) {
  const started = [];
  for (let number = 0; number < count; number++) queue.add(() => started.push(number));
  const turns = [started.splice(0)];
  for (await nextTurn(); started.length > 0; await nextTurn()) turns.push(started.splice(0));
  return turns;
}

it('starts the first of a burst at once, and the rest a few to a turn, in order', async () => {
  const queue = new BurstQueue();
  const turns = await turnsOf(queue, 48);
  expect(turns[0]).toEqual([0]);
  expect(Math.max(...turns.map(({ length }) => length))).toBe(4);
  expect(turns.flat()).toEqual([...Array(48).keys()]);
  expect(await turnsOf(queue, 1)).toEqual([[0]]);
});

it('takes few more turns for a far longer queue', async () => {
  const turns = await turnsOf(new BurstQueue(), 10_000);
  expect(turns.flat()).toHaveLength(10_000);
  expect(turns.length).toBeLessThan(100);
});
