import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { accessSync, constants } from 'node:fs';
import { realpath } from 'node:fs/promises';
import { delimiter, isAbsolute, join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import type { ByteSource } from '../../http/byte-source.js';
import { sandboxFor, type Sandbox } from '../sandbox/sandbox.js';
import { openInput, type FfmpegInput } from './input.js';

/**
 * Containers that hold all their own bytes. Playlists, concat lists, picture sequences and filter
 * graphs name other files, so they are not here.
 */
const DEMUXERS =
  'aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,dv,eac3,flac,flic,flv,h264,hevc,ivf,live_flv,loas,' +
  'm4v,matroska,mov,mp3,mpc,mpc8,mpeg,mpegts,mpegvideo,mxf,nsv,nut,ogg,oma,qcp,rm,shn,swf,tak,' +
  'tta,voc,w64,wav,wtv,wv,xwma';

const MAX_MEMORY_BYTES = 2 * 1024 ** 3;
const MAX_STDOUT_BYTES = 256 * 1024 * 1024;
const MAX_MESSAGE_CHARACTERS = 300;
const INHERITED = /^(PATH|(LD|DYLD)_.*)$/;

/** Limits memory, and kills the program once our end of stdin closes, as it does if we crash. */
const SUPERVISOR = `ulimit -c 0; ulimit -d $1 2>/dev/null; shift
exec 5<&0
"$@" 5<&- & program=$!
(read _ <&5; kill -9 $program) & watcher=$!
exec 2>/dev/null
wait $program; status=$?
kill $watcher; wait $watcher
exit $status`;

export interface FfmpegRun {
  /** The one file that ffmpeg can read. The caller closes it afterwards. */
  source: ByteSource;
  size: number;
  /** Options before `-i`, such as `-ss`. */
  inputOptions?: string[];
  /** All that follows the input. An output of `pipe:1` is what the run returns. */
  output: string[];
  /** The one file that it may write, which must exist. */
  outputPath?: string;
  timeoutMs: number;
  /** By default it is 2 GiB. */
  memoryBytes?: number;
  /** Added to our own niceness. By default it is 5. */
  niceness?: number;
  signal?: AbortSignal;
  /** Called with the seconds of output that have been written. */
  onProgress?: (seconds: number) => void;
}

/** The file is at fault. A failure of its store is thrown as it is instead. */
export class FfmpegFailure extends Error {
  constructor(
    readonly kind: 'unreadable' | 'timeout' | 'too_large',
    message: string,
  ) {
    super(message);
  }
}

let found: string | null | undefined;
let sandbox: Promise<Sandbox> | undefined;

/** Where ffmpeg is on the PATH. It is looked for once, so installing it takes a restart. */
export function ffmpegPath(): string | null {
  if (found !== undefined) return found;
  const folders = (process.env.PATH ?? '').split(delimiter).filter((folder) => isAbsolute(folder));
  return (found = folders.map((folder) => join(folder, 'ffmpeg')).find(isExecutable) ?? null);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** Runs ffmpeg on one file, within limits on time and memory. Check `ffmpegPath` first. */
export async function runFfmpeg(run: FfmpegRun): Promise<Buffer> {
  const program = ffmpegPath();
  if (program === null) throw new Error('ffmpeg is not installed.');
  const confined = await (sandbox ??= sandboxOf(program));
  const input = await openInput(run.source, run.size);
  try {
    const write = run.outputPath === undefined ? [] : [run.outputPath];
    return await supervise([...confined({ ...input.allowance, write }), program], input, run);
  } finally {
    input.close();
  }
}

/** A script that wraps ffmpeg fails the trial, since it may need anything. */
async function sandboxOf(program: string): Promise<Sandbox> {
  const libraries = join(await realpath(program).catch(() => program), '../../lib');
  return sandboxFor([program, '-version'], { read: [libraries] });
}

async function supervise(program: string[], input: FfmpegInput, run: FfmpegRun): Promise<Buffer> {
  const { inputOptions = [], output, timeoutMs, niceness = 5, signal, onProgress } = run;
  signal?.throwIfAborted();
  const command = [
    ...['/usr/bin/env', 'nice', '-n', String(niceness), ...program],
    ...['-nostdin', '-hide_banner', '-nostats', '-loglevel', 'error', '-progress', 'pipe:4'],
    ...['-filter_threads', '1', '-threads', '2', ...inputOptions],
    ...['-format_whitelist', DEMUXERS, '-protocol_whitelist', input.protocols, '-i', input.url],
    ...output,
  ];
  const inherited = Object.entries(process.env).filter(([name]) => INHERITED.test(name));
  const { PATH = '' } = process.env;
  const memoryKib = String(Math.ceil((run.memoryBytes ?? MAX_MEMORY_BYTES) / 1024));
  const child = spawn('/bin/sh', ['-c', SUPERVISOR, 'sh', memoryKib, ...command], {
    env: { ...Object.fromEntries(inherited), PATH: `${PATH}:/usr/bin:/bin`, ...input.env },
    stdio: ['pipe', 'pipe', 'pipe', input.fd ?? 'ignore', 'pipe'],
    // Or Ctrl-C would end it first, and that would read as a damaged file.
    detached: true,
  });
  const closed = once(child, 'close') as Promise<[status: number | null]>;

  let stopped: { reason: unknown } | undefined;
  const stop = (reason: unknown): void => {
    stopped ??= { reason };
    child.stdin?.destroy();
  };
  const signals = AbortSignal.any([input.failed, ...(signal ? [signal] : [])]);
  const abort = (): void => stop(signals.reason);
  signals.addEventListener('abort', abort);
  const timer = setTimeout(() => {
    stop(new FfmpegFailure('timeout', `it took more than ${timeoutMs / 1000} seconds`));
  }, timeoutMs);

  const chunks: Buffer[] = [];
  let bytes = 0;
  child.stdout?.on('data', (chunk: Buffer) => {
    if ((bytes += chunk.length) <= MAX_STDOUT_BYTES) chunks.push(chunk);
    else stop(new FfmpegFailure('too_large', 'its output is too large'));
  });
  let errors = '';
  child.stderr?.setEncoding('utf8').on('data', (text: string) => {
    errors = (errors + text).slice(-4096);
  });
  if (child.pid !== undefined) {
    createInterface(child.stdio[4] as Readable).on('line', (line) => {
      const microseconds = /^out_time_us=(\d+)$/.exec(line)?.[1];
      if (microseconds) onProgress?.(Number(microseconds) / 1e6);
    });
  }

  try {
    const [status] = await closed;
    if (stopped) throw stopped.reason;
    if (status === 0) return Buffer.concat(chunks);
    // The shell could not start it, or someone ended it. Neither says anything about the file.
    if (status === null || [126, 127, 143, 255].includes(status)) {
      throw new Error(`ffmpeg did not run to its end (${String(status)}): ${errors}`);
    }
    throw new FfmpegFailure('unreadable', causeIn(errors.replaceAll(`${input.url}: `, ''), status));
  } finally {
    clearTimeout(timer);
    signals.removeEventListener('abort', abort);
  }
}

function causeIn(errors: string, status: number): string {
  if (errors.includes('not on whitelist')) {
    return 'it is not a video or sound that holds its own bytes';
  }
  const lines = errors.split('\n').map((line) => line.replace(/^(\[[^\]]*\] )+/, '').trim());
  // Newer versions end with lines that only repeat the failure.
  const telling = lines.filter(
    (line) => line && !/^(Error opening (in|out)put file|Last message repeated)/.test(line),
  );
  const last = [...new Set(telling)].slice(-2).join('; ');
  return last.slice(0, MAX_MESSAGE_CHARACTERS) || `ffmpeg crashed or ran out of memory (${status})`;
}
