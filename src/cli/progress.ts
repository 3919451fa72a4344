import { formatBytes, formatDuration } from '../platform/text/amounts.js';
import { ProgressMeter, type Progress, type Work } from '../platform/text/progress-meter.js';
import type { Input } from './input.js';
import { printable } from './terminal.js';

const BAR_CELLS = 20;
/** How often to print when the output is not a terminal, so a line cannot be redrawn. */
const LOG_EVERY_MS = 10_000;

interface Fraction {
  /** From 0 to 1, or `null` if the total is not known. */
  fraction: number | null;
  bytes: number;
}

/** A job that counts its files gives `Work`. Any other says what fraction of it is done. */
export type ProgressUpdate = { label: string } & (Work | Fraction);

interface Screen {
  isTTY?: boolean;
  columns?: number;
  write(text: string): unknown;
}

/** A bar with the rate and time left, on standard error. */
export class ProgressBar {
  private readonly meter = new ProgressMeter();
  private loggedAt: number | undefined;
  private isDrawn = false;

  constructor(private readonly screen: Screen = process.stderr) {}

  show(update: ProgressUpdate, at = performance.now()): void {
    const progress = this.meter.update('files' in update ? update : asOneFile(update), at);
    this.loggedAt ??= at;
    if (this.screen.isTTY) {
      // A line that wrapped could not be redrawn.
      const width = (this.screen.columns || 80) - 1;
      this.screen.write(`\r${describe(update.label, progress).slice(0, width)}\x1b[K`);
      this.isDrawn = true;
    } else if (at - this.loggedAt >= LOG_EVERY_MS) {
      this.screen.write(`${describe(update.label, progress)}\n`);
      this.loggedAt = at;
    }
  }

  clear(): void {
    if (this.isDrawn) this.screen.write('\r\x1b[K');
    this.isDrawn = false;
  }
}

function asOneFile({ fraction, bytes }: Fraction): Work {
  return {
    files: { total: fraction === null ? 0 : 1, done: fraction ?? 0 },
    bytes: { total: 0, done: bytes },
  };
}

function describe(label: string, { fraction, perSecond, secondsLeft }: Progress): string {
  const parts = [printable(label)];
  if (fraction !== null) {
    const filled = '#'.repeat(Math.floor(fraction * BAR_CELLS));
    parts.unshift(`[${filled.padEnd(BAR_CELLS, '-')}] ${Math.floor(fraction * 100)}%`);
  }
  if (perSecond) parts.push(`${formatBytes(perSecond.bytes)}/s`);
  if (secondsLeft !== null) parts.push(`${formatDuration(secondsLeft)} left`);
  return parts.join('  ');
}

/** Shows how much of a file has been sent, until `sending` settles. */
export async function whileSending<Result>(
  input: Pick<Input, 'bytesRead' | 'size'>,
  sending: Promise<Result>,
): Promise<Result> {
  const bar = new ProgressBar();
  const timer = setInterval(() => {
    const { bytesRead: bytes, size } = input;
    bar.show({ label: `${formatBytes(bytes)} sent`, fraction: size ? bytes / size : null, bytes });
  }, 200);
  try {
    return await sending;
  } finally {
    clearInterval(timer);
    bar.clear();
  }
}
