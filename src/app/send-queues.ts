import { readFile } from 'node:fs/promises';
import type { Socket } from 'node:net';

/** The local port, the remote port and `tx_queue`, in hexadecimal. See proc_net(5). */
const ROW = /^ *\d+: \w+:(\w+) \w+:(\w+) \w+ (\w+):/gm;

/**
 * Reads how much the system still has to send on each connection. Linux buffers megabytes and asks
 * for more only when a third has gone, so only this shows that a slow reader is moving.
 * The text has no meaning but to be compared, and is empty on other systems.
 */
export async function readSendQueues(): Promise<(socket: Socket) => string> {
  const queues = new Map<string, string>();
  for (const table of ['/proc/net/tcp', '/proc/net/tcp6']) {
    const text = await readFile(table, 'latin1').catch(() => '');
    for (const [, local = '', remote = '', bytes = ''] of text.matchAll(ROW)) {
      // Peers that happen to share a port count as moving while any of them does.
      const ports = `${parseInt(local, 16)} ${parseInt(remote, 16)}`;
      queues.set(ports, (queues.get(ports) ?? '') + bytes);
    }
  }
  return ({ localPort = 0, remotePort = 0 }) => queues.get(`${localPort} ${remotePort}`) ?? '';
}
