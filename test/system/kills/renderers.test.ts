import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { childrenOf, factOf, isAlive, mediaProcessesOf } from '../../support/process-facts.js';
import { eventually, startService } from '../../support/service.js';

const jpeg = readFileSync('examples/demo/media/dawn.jpg');

describe.runIf(process.platform === 'linux')('the processes that resize', () => {
  it.each(['SIGTERM', 'SIGKILL'])('end with the server on %s', async (signal) => {
    const own = await startService();
    await own.bytes(`${(await own.upload(jpeg)).url}?width=16`);
    const renderer = childrenOf(own.pid).find((pid) => factOf(pid, 'cmdline').includes('render-'));
    expect(isAlive(renderer)).toBe(true);
    for (const server of [own.pid, ...mediaProcessesOf(own.pid)]) {
      expect(readFileSync(`/proc/${server}/maps`, 'utf8')).not.toContain('libvips');
    }
    await own.stop(signal);
    await eventually(() => !isAlive(renderer));
  });
});
