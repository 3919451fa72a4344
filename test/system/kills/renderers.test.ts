import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { eventually, startService } from '../../support/service.js';

const jpeg = readFileSync('examples/demo/media/dawn.jpg');

describe.runIf(process.platform === 'linux')('the processes that resize', () => {
  const isRunning = (pid: string) => {
    try {
      return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
    } catch {
      return false;
    }
  };

  it.each(['SIGTERM', 'SIGKILL'])('end with the server on %s', async (signal) => {
    const own = await startService();
    await own.bytes(`${(await own.upload(jpeg)).url}?width=16`);
    const children = readFileSync(`/proc/${own.pid}/task/${own.pid}/children`, 'utf8').trim();
    expect(isRunning(children)).toBe(true);
    expect(readFileSync(`/proc/${own.pid}/maps`, 'utf8')).not.toContain('libvips');
    await own.stop(signal);
    await eventually(() => !isRunning(children));
  });
});
