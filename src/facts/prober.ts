import { spawn, type ChildProcessByStdio } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import pLimit from 'p-limit';
import { Problem } from '../platform/errors/problem.js';
import { nodeSandbox } from '../platform/sandbox/node-sandbox.js';
import { lowerPriority } from '../platform/sandbox/priority.js';
import {
  BLOCK_BYTES,
  type Findings,
  type ProbeMessage,
  type ProbeRequest,
} from './probe-messages.js';

const NICENESS = 10;
const START_MS = 60_000;
const IDLE_MS = 10_000;
/** Each decoder gets 512 MiB, in pages of 64 KiB. */
const NODE_OPTIONS = ['--wasm-max-mem-pages=8192', '--max-old-space-size=256'];
const INHERITED = /^(LD|DYLD)_/;

export type ReadRange = (position: number, length: number) => Promise<Buffer>;

interface Running {
  child: ChildProcessByStdio<Writable, Readable, null>;
  lines: AsyncIterator<string, undefined>;
}

/** Runs MediaInfo and PDFium in a child process, which starts on demand and stops when idle. */
export class Prober {
  private readonly oneAtATime = pLimit(1);
  private running?: Running;
  private idleTimer?: NodeJS.Timeout;
  private isClosed = false;

  /** The limit leaves out the time that the store takes, which is not the file's fault. */
  constructor(private readonly limitMs = 60_000) {}

  /** A file that cannot be understood gives a `fault`. It rejects if the cause lies elsewhere. */
  probe(request: ProbeRequest, read: ReadRange): Promise<Findings> {
    return this.oneAtATime(async () => {
      clearTimeout(this.idleTimer);
      try {
        // A crash may be due to an earlier file, or to someone ending the process.
        const findings = (await this.attempt(request, read)) ?? (await this.attempt(request, read));
        return findings ?? { fault: 'Reading it crashed the decoder, or took too much memory.' };
      } finally {
        this.idleTimer = setTimeout(() => this.stop(), IDLE_MS).unref();
      }
    });
  }

  close(): void {
    this.isClosed = true;
    this.stop();
  }

  /** `null` after a crash. */
  private async attempt(request: ProbeRequest, read: ReadRange): Promise<Findings | null> {
    const launcher = (await nodeSandbox())();
    if (this.isClosed) throw notRunning();
    const isFresh = !this.running;
    const { child, lines } = (this.running ??= start(launcher));
    let [msLeft, isReady] = [START_MS, false];
    try {
      for (let frame: Buffer | null = Buffer.from(JSON.stringify(request)); ;) {
        if (frame) child.stdin.write(withLength(frame));
        const startedAt = performance.now();
        const timer = setTimeout(() => this.stop(), Math.max(0, msLeft));
        const { value: line } = await lines.next().finally(() => clearTimeout(timer));
        msLeft -= performance.now() - startedAt;
        if (line === undefined) break;

        const message = JSON.parse(line) as ProbeMessage;
        if ('findings' in message) return message.findings;
        if (!isReady) [msLeft, isReady] = [this.limitMs, true];
        const position = 'block' in message ? message.block * BLOCK_BYTES : null;
        frame = position === null ? null : await read(position, BLOCK_BYTES);
      }
    } catch (error) {
      this.stop();
      throw error;
    }
    const wasStopped = child.killed;
    this.stop();
    if (this.hasClosed() || (isFresh && !isReady)) throw notRunning();
    if (!wasStopped || !isReady) return null;
    return { fault: `Reading it took more than ${this.limitMs / 1000} seconds.` };
  }

  private hasClosed(): boolean {
    return this.isClosed;
  }

  private stop(): void {
    this.running?.child.kill('SIGKILL');
    this.running = undefined;
  }
}

const notRunning = (): Problem =>
  new Problem('busy', 'The process that reads the facts of files is not running.');

function withLength(bytes: Buffer): Buffer {
  const length = Buffer.alloc(4);
  length.writeUInt32BE(bytes.length);
  return Buffer.concat([length, bytes]);
}

function start(launcher: string[]): Running {
  const script = fileURLToPath(new URL('probe-process.js', import.meta.url));
  const [program, ...args] = [...launcher, process.execPath, ...NODE_OPTIONS, script];
  const child = spawn(program, args, {
    env: Object.fromEntries(Object.entries(process.env).filter(([name]) => INHERITED.test(name))),
    stdio: ['pipe', 'pipe', 'inherit'],
    // Or Ctrl-C would end it first, and that would read as a crash.
    detached: true,
  });
  // Either ends its output too, and that is where they are noticed.
  child.on('error', () => undefined);
  child.stdin.on('error', () => undefined);
  lowerPriority(child, NICENESS);
  return { child, lines: createInterface(child.stdout)[Symbol.asyncIterator]() };
}
