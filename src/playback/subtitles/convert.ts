import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { Problem } from '../../platform/errors/problem.js';
import { lowerPriority } from '../../platform/sandbox/priority.js';
import { nodeSandbox } from '../../platform/sandbox/node-sandbox.js';

const NICENESS = 5;
const LIMIT_MS = 30_000;
const HEAP_MIB = 384;
const REFUSED = 65;
const INHERITED = /^(LD|DYLD)_/;

/** Converts in a child process. A `Problem` that it returns, rather than throws, is the file's fault. */
export async function convertSubtitles(
  bytes: Buffer,
  charset: string | null,
  signal: AbortSignal,
): Promise<Buffer | Problem> {
  const script = fileURLToPath(new URL('convert-process.js', import.meta.url));
  const [program = '', ...args] = [
    ...(await nodeSandbox())(),
    ...[process.execPath, `--max-old-space-size=${HEAP_MIB}`, script],
    ...(charset === null ? [] : [charset]),
  ];
  const child = spawn(program, args, {
    env: Object.fromEntries(Object.entries(process.env).filter(([name]) => INHERITED.test(name))),
    stdio: ['pipe', 'pipe', 'inherit'],
    signal,
    timeout: LIMIT_MS,
    killSignal: 'SIGKILL',
    // Or Ctrl-C would end it first.
    detached: true,
  });
  lowerPriority(child, NICENESS);
  child.stdin.on('error', () => undefined).end(bytes);
  const closed = once(child, 'close') as Promise<[status: number | null, signal: string | null]>;
  const [output, [status, endedBy]] = await Promise.all([buffer(child.stdout), closed]);
  if (status === 0) return output;
  if (status === REFUSED) return new Problem('subtitles_unreadable', String(output));
  // Node aborts when its heap is full.
  if (endedBy === 'SIGABRT') {
    const detail =
      'Converting the subtitles takes too much memory. Request them without format=vtt.';
    return new Problem('subtitles_unreadable', detail);
  }
  const headers = { 'Retry-After': '5' };
  throw new Problem('busy', 'Converting the subtitles did not finish. Try again.', { headers });
}
