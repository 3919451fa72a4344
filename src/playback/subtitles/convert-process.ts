// The entry point of a process that turns the subtitles on its input into WebVTT. See subtitles.ts.
import { buffer } from 'node:stream/consumers';
import { isProblem } from '../../platform/errors/problem.js';
import { decodeText } from './decode.js';
import { toWebVtt } from './webvtt.js';

// A service manager signals every process, and this one ends in a moment.
process.on('SIGTERM', () => undefined);

try {
  const stated = process.argv[2] ?? null;
  process.stdout.write(toWebVtt(decodeText(await buffer(process.stdin), stated)));
} catch (error) {
  if (!isProblem(error)) throw error;
  // What it prints is then the reason.
  process.stdout.write(error.detail);
  process.exitCode = 65;
}
