import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';

/**
 * A port that is free now, below the range that outgoing connections use. Anyone can take it before
 * its server does, so start that server inside `untilPortIsFree`.
 */
export async function sparePort(): Promise<number> {
  while (true) {
    const port = randomInt(10_000, 32_000);
    const server = createServer().listen(port, '127.0.0.1');
    try {
      await once(server, 'listening');
    } catch {
      continue;
    }
    await once(server.close(), 'close');
    return port;
  }
}
