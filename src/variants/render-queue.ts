import { LRUCache } from 'lru-cache';
import type { Client } from '../http/client.js';
import { Problem } from '../platform/errors/problem.js';
import { formatBytes } from '../platform/text/amounts.js';

export interface QueueLimits {
  concurrency: number;
  /** For all running work together. Work that needs more on its own is refused. */
  memoryBytes: number;
  /** Work that needs no more than this may run in one further slot, outside the other limits. */
  lightBytes: number;
  maxWaiting: number;
  waitMs: number;
  /** How long running work goes on with no client. A tile is done, or a page reloaded, by then. */
  graceMs: number;
}

/** What running work gets from the queue. */
export interface Turn {
  /** The work must then free its memory and reject. */
  signal: AbortSignal;
  /** Reports a need for memory. If there is no room, the turn is aborted and comes again later. */
  need(bytes: number): void;
}

export interface Work<Result> {
  /** Clients that ask for the same key share one run. */
  key: string;
  /** Names the picture, so that pictures take turns. */
  picture: string;
  /** A first guess, in bytes. */
  memory: number;
  run(turn: Turn): Promise<Result>;
}

interface Ticket<Result> {
  client: string;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

interface Task<Result> {
  work: Work<Result>;
  memory: number;
  tickets: Set<Ticket<Result>>;
  /** The end of its wait or, while it runs with no client, of its grace. */
  timer?: NodeJS.Timeout;
  /** Set while it runs. */
  stop?: AbortController;
}

/** How far work may be expected to outgrow what is known of it. */
const HEADROOM = 1.5;

/** The reason of a turn that is to come again. */
const POSTPONED = new Error('Postponed');

const busy = (): Problem =>
  new Problem('busy', 'Too many files are waiting to be resized or converted. Try again shortly.', {
    headers: { 'Retry-After': '5' },
  });

/**
 * Decides which picture is made next. The client that was served longest ago goes first, and among
 * its pictures the one that was served longest ago.
 */
export class RenderQueue<Result> {
  /** In the order of their arrival. */
  private readonly tasks = new Map<string, Task<Result>>();
  private readonly running = new Set<Task<Result>>();
  private inSpareSlot?: Task<Result>;
  private turns = 0;
  private readonly lastTurnOfClient = new LRUCache<string, number>({ max: 5000 });
  private readonly lastTurnOfPicture = new LRUCache<string, number>({ max: 5000 });
  private isClosed = false;

  constructor(private readonly limits: QueueLimits) {}

  get waiting(): number {
    return this.waitingTasks().length;
  }

  has(key: string): boolean {
    return this.tasks.has(key);
  }

  /** Fails with `busy` when there is no room or the client has gone. */
  async run(work: Work<Result>, { name, signal }: Client): Promise<Result> {
    if (this.isClosed || signal?.aborted) throw busy();
    const task = this.tasks.get(work.key) ?? this.add(work);
    if (task.stop) clearTimeout(task.timer);
    let leave = (): void => undefined;
    const outcome = new Promise<Result>((resolve, reject) => {
      const ticket = { client: name, resolve, reject };
      task.tickets.add(ticket);
      leave = () => this.leave(task, ticket);
    });
    signal?.addEventListener('abort', leave);
    this.startNext();
    this.shed();
    return outcome.finally(() => signal?.removeEventListener('abort', leave));
  }

  close(): void {
    this.isClosed = true;
    for (const task of this.tasks.values()) this.drop(task);
  }

  private add(work: Work<Result>): Task<Result> {
    const memory = Math.min(work.memory, this.limits.memoryBytes);
    const task: Task<Result> = { work, memory, tickets: new Set() };
    this.tasks.set(work.key, task);
    this.dropAfter(task, this.limits.waitMs);
    return task;
  }

  private leave(task: Task<Result>, ticket: Ticket<Result>): void {
    ticket.reject(busy());
    if (!task.tickets.delete(ticket) || task.tickets.size > 0) return;
    this.dropAfter(task, task.stop ? this.limits.graceMs : 0);
  }

  private dropAfter(task: Task<Result>, ms: number): void {
    clearTimeout(task.timer);
    if (ms === 0) this.drop(task);
    else task.timer = setTimeout(() => this.drop(task), ms).unref();
  }

  /** Running work keeps its slot and its memory until it has ended. */
  private drop(task: Task<Result>, reason: unknown = busy()): void {
    for (const ticket of this.finish(task)) ticket.reject(reason);
    task.stop?.abort(reason);
    this.startNext();
  }

  private finish(task: Task<Result>): Ticket<Result>[] {
    clearTimeout(task.timer);
    if (this.tasks.get(task.work.key) === task) this.tasks.delete(task.work.key);
    const tickets = [...task.tickets];
    task.tickets.clear();
    return tickets;
  }

  /** A full queue turns away the newest work of the client, and picture, that has the most. */
  private shed(): void {
    const waiting = this.waitingTasks();
    if (waiting.length <= this.limits.maxWaiting) return;
    const ofClient = largestGroup(waiting, ({ tickets }) => [...tickets].at(-1)?.client);
    const newest = largestGroup(ofClient, ({ work }) => work.picture).at(-1);
    if (newest) this.drop(newest);
  }

  private waitingTasks(): Task<Result>[] {
    return [...this.tasks.values()].filter((task) => !task.stop);
  }

  private startNext(): void {
    const { concurrency, memoryBytes, lightBytes } = this.limits;
    if (this.isClosed) return;
    while (this.running.size - (this.inSpareSlot ? 1 : 0) < concurrency) {
      const next = this.fairest(this.waitingTasks());
      // Nothing overtakes it, or a large picture would never find room.
      if (!next || this.reservedBytes() + next.memory > memoryBytes) break;
      this.start(next);
    }
    if (this.inSpareSlot) return;
    const inWork = new Set([...this.running].map(({ work }) => work.picture));
    this.inSpareSlot = this.fairest(
      this.waitingTasks().filter(
        (task) => task.memory <= lightBytes && !inWork.has(task.work.picture),
      ),
    );
    if (this.inSpareSlot) this.start(this.inSpareSlot);
  }

  private fairest(tasks: Task<Result>[]): Task<Result> | undefined {
    let best: { task: Task<Result>; ofClient: number; ofPicture: number } | undefined;
    for (const task of tasks) {
      const ofPicture = this.lastTurnOfPicture.peek(task.work.picture) ?? 0;
      for (const { client } of task.tickets) {
        const ofClient = this.lastTurnOfClient.peek(client) ?? 0;
        if (!best || (ofClient - best.ofClient || ofPicture - best.ofPicture) < 0) {
          best = { task, ofClient, ofPicture };
        }
      }
    }
    return best?.task;
  }

  private reservedBytes(): number {
    const counted = [...this.running].filter((task) => task !== this.inSpareSlot);
    return counted.reduce((sum, { memory }) => sum + memory, 0);
  }

  private start(task: Task<Result>): void {
    const stop = (task.stop = new AbortController());
    clearTimeout(task.timer);
    this.running.add(task);
    this.turns += 1;
    this.lastTurnOfPicture.set(task.work.picture, this.turns);
    for (const { client } of task.tickets) this.lastTurnOfClient.set(client, this.turns);
    void this.runTurn(task, stop);
  }

  private async runTurn(task: Task<Result>, stop: AbortController): Promise<void> {
    const { signal } = stop;
    try {
      const need = (bytes: number): void => this.grow(task, stop, bytes);
      const result = await task.work.run({ signal, need });
      for (const ticket of this.finish(task)) ticket.resolve(result);
    } catch (error) {
      if (signal.reason === POSTPONED && task.tickets.size > 0) {
        this.dropAfter(task, this.limits.waitMs);
      } else {
        for (const ticket of this.finish(task)) ticket.reject(signal.reason ?? error);
      }
    }
    task.stop = undefined;
    this.running.delete(task);
    if (this.inSpareSlot === task) this.inSpareSlot = undefined;
    this.startNext();
  }

  private grow(task: Task<Result>, stop: AbortController, bytes: number): void {
    const { memoryBytes, lightBytes } = this.limits;
    if (bytes <= task.memory || task.stop !== stop || stop.signal.aborted) return;
    if (bytes > memoryBytes) {
      const detail = `Making this picture takes more than the ${formatBytes(memoryBytes)} of memory that STOWAGE_IMAGE_MEMORY_BYTES allows. Request it without picture options.`;
      stop.abort(new Problem('picture_too_large', detail));
      return;
    }
    task.memory = bytes;
    const fits =
      task === this.inSpareSlot
        ? bytes <= HEADROOM * lightBytes
        : this.reservedBytes() <= memoryBytes;
    if (fits) return;
    // It may well need more than it has shown so far.
    task.memory = Math.min(memoryBytes, HEADROOM * bytes);
    stop.abort(POSTPONED);
  }
}

function largestGroup<Item>(items: Item[], keyOf: (item: Item) => unknown): Item[] {
  const groups = new Map<unknown, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return [...groups.values()].reduce((most, group) => (group.length >= most.length ? group : most));
}
