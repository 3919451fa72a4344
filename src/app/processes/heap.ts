import { setFlagsFromString } from 'node:v8';

/** Call it once a process has started, so that start-up collects no more often than it must. */
export async function keepHeapSmall(): Promise<void> {
  // V8 lets garbage pile up to three times what is in use, which a long ingest would reach.
  setFlagsFromString('--heap-growing-percent=50');
  if (!process.features.inspector) return;
  // Loading code leaves 30 MB of empty heap. Unlike `gc()`, this gives it back. It opens no port.
  const { Session } = await import('node:inspector');
  const session = new Session();
  session.connect();
  await new Promise((resolve) => session.post('HeapProfiler.collectGarbage', resolve));
  // Not from within the session's own callback.
  setImmediate(() => session.disconnect());
}
