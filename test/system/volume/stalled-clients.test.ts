import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { begin, finish } from '../../support/raw-client.js';
import { startService } from '../../support/service.js';

const SIZE = 24 * 1024 * 1024;

it.runIf(process.platform === 'linux')(
  "does not cut a reader that is too slow to make room in the system's send buffer",
  async () => {
    const service = await startService({ STOWAGE_STALL_TIMEOUT: '3' });
    const { url } = await service.upload(Buffer.alloc(SIZE));
    const download = await begin(url);
    let length = 0;
    // About 160 KiB a second, where the buffer takes more only after a megabyte has gone.
    for (let step = 0; step < 60; step++) {
      await sleep(100);
      length += download.read(16 * 1024)?.length ?? 0;
    }
    expect(length + (await finish(download)).body.length).toBe(SIZE);
  },
);
