import { describe, expect, it, vi } from 'vitest';
import { clientName } from '../../../src/http/client.js';
import { RenderQueue, type QueueLimits, type Turn } from '../../../src/variants/render-queue.js';

const settled = () => new Promise(setImmediate);

/** Work is named by its picture's letter and a number, and runs until the test ends it. */
function start(limits: Partial<QueueLimits> = {}) {
  const queue = new RenderQueue<string>({
    ...{ concurrency: 1, memoryBytes: 100, lightBytes: 0 },
    ...{ maxWaiting: 100, waitMs: 60_000, graceMs: 1 },
    ...limits,
  });
  const started: string[] = [];
  const running = new Map<string, Turn & { end(): void }>();

  function ask(
    key: string,
    { client = 'one', memory = 10, signal = undefined as AbortSignal | undefined } = {},
  ) {
    const run = (turn: Turn) =>
      new Promise<string>((resolve, reject) => {
        started.push(key);
        running.set(key, { ...turn, end: () => resolve(key) });
        turn.signal.addEventListener('abort', () => reject(turn.signal.reason));
      }).finally(() => running.delete(key));
    return queue
      .run({ key, picture: key[0]!, memory, run }, { name: client, signal })
      .catch((error) => error.code);
  }

  async function endAll() {
    for (await settled(); running.size > 0; await settled()) [...running.values()][0]!.end();
  }
  return { queue, ask, started, running, endAll };
}

describe('the render queue', () => {
  it('lets pictures take turns', async () => {
    const { ask, started, endAll } = start();
    for (const key of ['a1', 'a2', 'a3', 'b1', 'b2', 'c1']) void ask(key);
    await endAll();
    expect(started).toEqual(['a1', 'b1', 'c1', 'a2', 'b2', 'a3']);
  });

  it('lets clients take turns, however many pictures one asks for', async () => {
    const { ask, started, endAll } = start();
    for (const key of ['a1', 'b1', 'c1', 'd1']) void ask(key);
    for (const key of ['x1', 'x2']) void ask(key, { client: 'two' });
    await endAll();
    expect(started).toEqual(['a1', 'x1', 'b1', 'x2', 'c1', 'd1']);
  });

  it('runs one small picture beside the large ones', async () => {
    const { ask, started } = start({ lightBytes: 10 });
    void ask('a1', { memory: 100 });
    for (const key of ['a2', 'b1', 'c1']) void ask(key);
    expect(started).toEqual(['a1', 'b1']);
  });

  it('turns away the client that has filled it, not the next to come', async () => {
    const { ask, endAll } = start({ maxWaiting: 3 });
    const outcomes = ['a1', 'b1', 'c1', 'd1', 'e1'].map((key) => ask(key));
    outcomes.push(ask('x1', { client: 'two' }));
    await endAll();
    expect(await Promise.all(outcomes)).toEqual(['a1', 'b1', 'c1', 'busy', 'busy', 'x1']);
  });

  it('drops waiting and running work when its last client hangs up', async () => {
    const { queue, ask, started, running, endAll } = start();
    const visitor = new AbortController();
    for (const key of ['a1', 'a2', 'a3']) void ask(key, { signal: visitor.signal });
    const shared = ask('a3', { client: 'two' });
    visitor.abort();
    expect(queue.waiting).toBe(1);
    await vi.waitFor(() => expect([...running.keys()]).toEqual(['a3']));
    await endAll();
    expect([await shared, started]).toEqual(['a3', ['a1', 'a3']]);
  });

  it('keeps running work for a client that comes straight back', async () => {
    const { ask, started, endAll } = start();
    const visitor = new AbortController();
    void ask('a1', { signal: visitor.signal });
    visitor.abort();
    const again = ask('a1');
    await new Promise((resolve) => setTimeout(resolve, 10));
    await endAll();
    expect([await again, started]).toEqual(['a1', ['a1']]);
  });

  it('runs as much at once as its memory holds', async () => {
    const { ask, started, running } = start({ concurrency: 4 });
    for (const key of ['a1', 'b1', 'c1']) void ask(key, { memory: 40 });
    expect(started).toEqual(['a1', 'b1']);
    running.get('a1')!.end();
    await settled();
    expect(started).toEqual(['a1', 'b1', 'c1']);
  });

  it('puts off work that outgrows the room, and refuses what could never fit', async () => {
    const { ask, started, running, endAll } = start({ concurrency: 4 });
    const outcomes = ['a1', 'b1', 'c1'].map((key) => ask(key));
    running.get('a1')!.need(70);
    running.get('b1')!.need(70);
    running.get('c1')!.need(101);
    await settled();
    expect([...running.keys()]).toEqual(['a1']);
    await endAll();
    expect(await Promise.all(outcomes)).toEqual(['a1', 'b1', 'picture_too_large']);
    expect(started).toEqual(['a1', 'b1', 'c1', 'b1']);
  });
});

it.each([
  ['a visitor', '8.8.8.8', '', '::ffff:8.8.8.8', '', true],
  ['a visitor that forges the field', '8.8.8.8', '1.1.1.1', '8.8.8.8', '1.1.1.2', true],
  ['visitors behind a proxy', '127.0.0.1', '1.1.1.1', '127.0.0.1', '1.1.1.2', false],
  ['a forger behind two proxies', '::1', '2.2.2.2, 1.1.1.1, 10.0.0.1', '::1', '1.1.1.1', true],
  ['one IPv6 network', '2a00:1:2:3::1', '', '2a00:1:2:3::2', '', true],
  ['two IPv6 networks', '2a00:1:2:3::1', '', '2a00:1:2:4::1', '', false],
])('tells whether it is one client: %s', (_, peer, field, otherPeer, otherField, isSame) => {
  expect(clientName(peer, field) === clientName(otherPeer, otherField)).toBe(isSame);
});
