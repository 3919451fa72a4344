// The entry point of a process that reads the facts of one file at a time. See prober.ts.
// Its decoders are WebAssembly without a file system, so they see only the blocks that they are sent.
import { readSync, writeSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { LRUCache } from 'lru-cache';
import { errorMessage } from '../platform/errors/problem.js';
import {
  BLOCK_BYTES,
  type Findings,
  type ProbeMessage,
  type ProbeRequest,
  type ReadSync,
} from './probe-messages.js';

type Probe = (read: ReadSync, size: number) => Findings | Promise<Findings>;

const BLOCKS_KEPT = 64;

const loaders: Record<ProbeRequest['kind'], () => Promise<Probe>> = {
  media: async () => (await import('./probe-media.js')).loadMediaProbe(),
  pdf: async () => (await import('./probe-pdf.js')).loadPdfProbe(),
};

const end = (): boolean => process.kill(process.pid, 'SIGKILL');
const send = (message: ProbeMessage): number => writeSync(1, `${JSON.stringify(message)}\n`);

/** It blocks, since PDFium cannot wait for a promise. */
function receiveBytes(length: number): Buffer {
  const bytes = Buffer.alloc(length);
  for (let at = 0; at < length;) {
    const count = readSync(0, bytes, at, length - at, null);
    if (count === 0) end();
    at += count;
  }
  return bytes;
}

const receive = (): Buffer => receiveBytes(receiveBytes(4).readUInt32BE());

function readerOf(size: number): ReadSync {
  const blocks = new LRUCache<number, Buffer>({
    max: BLOCKS_KEPT,
    memoMethod(block) {
      send({ block });
      return receive();
    },
  });
  return (position, length) => {
    const pieces: Buffer[] = [];
    const stop = Math.min(position + length, size);
    for (let at = position; at < stop; at += BLOCK_BYTES - (at % BLOCK_BYTES)) {
      const offset = at % BLOCK_BYTES;
      pieces.push(blocks.memo(Math.floor(at / BLOCK_BYTES)).subarray(offset, offset + stop - at));
    }
    return Buffer.concat(pieces);
  };
}

// A decoder that is stuck would not notice that the server has gone.
const watch = `setInterval(() => process.ppid === ${process.ppid} || process.kill(process.pid, 9), 1000)`;
new Worker(watch, { eval: true, execArgv: [] }).unref();
// A service manager signals every process. The server ends this one when it stops.
process.on('SIGTERM', () => undefined);

const probes: Partial<Record<ProbeRequest['kind'], Probe>> = {};
for (;;) {
  const { kind, size } = JSON.parse(receive().toString()) as ProbeRequest;
  const probe = (probes[kind] ??= await loaders[kind]().catch((error: unknown) => {
    console.error(`Facts cannot be read: ${errorMessage(error)}`);
    return process.exit(1);
  }));
  send({ isReady: true });
  try {
    send({ findings: await probe(readerOf(size), size) });
  } catch {
    // The decoder's memory cannot be trusted now, and the server takes this as a crash.
    end();
  }
}
