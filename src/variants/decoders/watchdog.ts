// WebAssembly blocks its thread. A renderer that is stuck in it would not hear that the server has
// died, and nobody would hold it to the time limit. Importing this starts a thread that watches.
import { Worker } from 'node:worker_threads';

const WATCH = `setInterval(() => {
  if (process.ppid !== ${process.ppid}) process.kill(process.pid, 'SIGKILL');
}, 500)`;

new Worker(WATCH, { eval: true }).unref();
