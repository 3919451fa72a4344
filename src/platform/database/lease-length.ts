import { timings } from '../config/timings.js';

const LOOK_EVERY_MS = 250;
const LONGEST_MS = 120_000;
const REMEMBERED_MS = 600_000;
/** A process that used less of a core than this was frozen, not busy. */
const BUSY_SHARE = 0.1;

interface Clocks {
  wallMs: number;
  cpuMs: number;
}

function readClocks(): Clocks {
  const { user, system } = process.cpuUsage();
  return { wallMs: performance.now(), cpuMs: (user + system) / 1000 };
}

/**
 * How long this process may be silent before PostgreSQL takes away its jobs and its locks. After
 * work that kept it silent it asks for longer, or that work would be lost again at every attempt.
 */
export class LeaseLength {
  private last: Clocks;
  private longer = { ms: 0, until: 0 };
  private readonly timer = setInterval(() => this.ms(), LOOK_EVERY_MS).unref();

  constructor(private readonly read: () => Clocks = readClocks) {
    this.last = read();
  }

  ms(): number {
    const now = this.read();
    const silence = now.wallMs - this.last.wallMs;
    const wasBusy = now.cpuMs - this.last.cpuMs > BUSY_SHARE * silence;
    this.last = now;
    if (now.wallMs > this.longer.until) this.longer.ms = 0;
    if (wasBusy && 2 * silence > timings.jobLease) {
      const ms = Math.min(Math.ceil(2 * silence), LONGEST_MS);
      this.longer = { ms: Math.max(ms, this.longer.ms), until: now.wallMs + REMEMBERED_MS };
    }
    return Math.max(timings.jobLease, this.longer.ms);
  }

  stop(): void {
    clearInterval(this.timer);
  }
}
