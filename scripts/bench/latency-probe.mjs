// Asks a URL for its 16 KiB once a millisecond until standard input ends, and prints the 99th
// percentile in milliseconds. No request waits for another, so a stall is charged to all that meet it.
import { connect } from 'node:net';
import { setPriority } from 'node:os';

const BODY_BYTES = 16 * 1024;
const { hostname, port, host, pathname } = new URL(process.argv[2]);
const request = `GET ${pathname} HTTP/1.1\r\nHost: ${host}\r\n\r\n`;
const buffer = Buffer.alloc(64 * 1024);

// Its own wait for a core would be added to every server's figure, and bring their ratio near 1.
setPriority(-20);

const idle = [];
let latencies = [];
let running = 0;

function openConnection() {
  let sentAt, missing;
  const callback = (length) => {
    if (missing === undefined) {
      const bodyAt = buffer.subarray(0, length).indexOf('\r\n\r\n') + 4;
      const head = buffer.toString('latin1', 0, bodyAt);
      const isRight = head.startsWith('HTTP/1.1 200') && head.includes(`Length: ${BODY_BYTES}\r`);
      if (!isRight) throw new Error(`Got ${head}`);
      missing = bodyAt + BODY_BYTES;
    }
    if ((missing -= length) > 0) return;
    latencies.push(performance.now() - sentAt);
    running -= 1;
    idle.push(ask);
  };
  const socket = connect({ host: hostname, port, noDelay: true, onread: { buffer, callback } });
  function ask() {
    [sentAt, missing] = [performance.now(), undefined];
    running += 1;
    socket.write(request);
  }
  return ask;
}

const asking = setInterval(() => (idle.pop() ?? openConnection())(), 1);
// The first seconds warm both sides up.
setTimeout(() => {
  latencies = [];
  console.log('ready');
}, 3000);
process.stdin.resume().on('end', () => {
  clearInterval(asking);
  setInterval(() => {
    if (running > 0) return;
    console.log(latencies.sort((a, b) => a - b)[Math.floor(latencies.length * 0.99)]);
    process.exit(0);
  }, 10);
});
