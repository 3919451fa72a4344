import { spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';

export interface Daemon {
  pid: number;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

const START_TIMEOUT_MS = 100_000;
const PROBE_PATIENCE_MS = 3000;
/** The system's words, which the outside programs pass on, and Stowage's own. */
const PORT_TAKEN = /address already in use|the port is in use/i;

/**
 * Runs `start` again for as long as it fails for a port that is taken. If it chooses its ports, it
 * moves on to others; if it keeps them, it waits for them.
 */
export async function untilPortIsFree<Started>(start: () => Promise<Started>): Promise<Started> {
  const deadline = Date.now() + START_TIMEOUT_MS;
  while (true) {
    try {
      return await start();
    } catch (error) {
      if (!PORT_TAKEN.test(String(error)) || Date.now() > deadline) throw error;
      await sleep(100);
    }
  }
}

/**
 * Starts a server program, and waits until `probe` stops throwing. A stranger may hold the port, so
 * the probe must ask for something that only this server can show.
 */
export async function startDaemon(
  command: string,
  args: string[],
  options: SpawnOptions & { stopSignal?: NodeJS.Signals },
  probe: () => Promise<unknown>,
): Promise<Daemon> {
  const { stopSignal = 'SIGTERM' } = options;
  const child = spawn(command, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  await once(child, 'spawn');
  const closed = once(child, 'close');
  const stopWithUs = (): void => void child.kill(stopSignal);
  process.once('exit', stopWithUs);

  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text: Buffer) => {
      // A stack dump may follow that message, and would push it out.
      if (!PORT_TAKEN.test(output)) output = output.slice(-4000) + text.toString();
    });
  }
  const stop = async (signal = stopSignal): Promise<void> => {
    process.off('exit', stopWithUs);
    child.kill(signal);
    await closed;
  };

  let outcome: 'up' | 'down' | undefined;
  let cause: unknown;
  const ended = closed.then(() => (outcome ??= 'down'));
  const deadline = Date.now() + START_TIMEOUT_MS;
  while (!outcome && Date.now() < deadline) {
    const probed = probe().then(
      () => (outcome ??= 'up'),
      (error) => sleep(100, (cause = error)),
    );
    // A probe can hang on a stranger that never answers. One that is only slow still counts.
    await Promise.race([probed, ended, sleep(PROBE_PATIENCE_MS, null, { ref: false })]);
  }
  if (outcome === 'up') return { pid: child.pid!, stop };
  await stop();
  throw new Error(`${command} did not start:\n${output}`, { cause });
}
