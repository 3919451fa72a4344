import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import sharp from 'sharp';
import { Pool } from 'undici';
import {
  folder,
  KiB,
  largeFile,
  median,
  result,
  ROUNDS,
  run,
  smallFiles,
  whole,
} from './harness.mjs';
import { startCaddy, startStowage } from './servers.mjs';

/**
 * The 99th percentile in milliseconds, at one request a millisecond while `work` runs. Each counts
 * from when it was due, so a stall is charged to every request that it held up.
 */
async function p99During(url, work, path = '/media/small') {
  const pool = new Pool(url, { connections: 128 });
  const latencies = [];
  const ask = async (due) => {
    const { statusCode, body } = await pool.request({ method: 'GET', path });
    const { byteLength } = await body.arrayBuffer();
    if (statusCode !== 200 || byteLength !== 16 * KiB) throw new Error(`Got ${statusCode}`);
    return performance.now() - due;
  };
  let isWorking = true;
  const working = work().finally(() => (isWorking = false));
  for (let due = performance.now(); isWorking; await sleep(1)) {
    for (; due <= performance.now(); due += 1) latencies.push(ask(due));
  }
  await working;
  const sorted = (await Promise.all(latencies)).sort((a, b) => a - b);
  await pool.close();
  return sorted[Math.floor(sorted.length * 0.99)];
}

async function warmService(name, root) {
  const stowage = await startStowage(folder(`work/${name}`), root, { pinned: false });
  await stowage.api('POST', '/api/files?id=small', randomBytes(16 * KiB));
  await run('sync');
  await p99During(stowage.url, () => sleep(2000));
  return stowage;
}

export async function* latency() {
  const root = folder('work/files');
  const paths = smallFiles(root, 20_000);
  const noise = { type: 'gaussian', mean: 128, sigma: 30 };
  const create = { width: 4000, height: 3000, channels: 3, background: 'grey', noise };
  const photo = await sharp({ create }).jpeg().toBuffer();

  const caddy = await startCaddy(root, { pinned: false });

  async function during(name, prepare) {
    const stowage = await warmService(name, root);
    const start = await prepare(stowage);
    let working;
    const work = () => (working ??= start());
    const [ours, theirs] = await Promise.all([
      p99During(stowage.url, work),
      p99During(caddy.url, work, `/${paths[0]}`),
    ]);
    await stowage.stop();
    return { ours, theirs };
  }
  async function variantBurst({ api }) {
    await api('POST', '/api/files?id=photo.jpg', photo);
    const queries = [256, 384, 640, 828, 1200, 1920].flatMap((width) =>
      [50, 65, 75, 85].flatMap((quality) =>
        ['jpeg', 'webp'].map((format) => `w=${width}&q=${quality}&format=${format}`),
      ),
    );
    return () =>
      Promise.all(
        queries.map(async (query) => (await api('GET', `/media/photo.jpg?${query}`)).blob()),
      );
  }

  const works = {
    'an ingest of 20,000 files':
      ({ ingest }) =>
      () =>
        ingest(paths),
    'an audit of 20,000 files': async ({ ingest, api }) => {
      await ingest(paths);
      return () => api('POST', '/api/audits?wait=true');
    },
    '48 new variants at once': variantBurst,
  };
  for (const [n, [work, prepare]] of Object.entries(works).entries()) {
    const rounds = [];
    while (rounds.length < ROUNDS) rounds.push(await during(`${n}-${rounds.length}`, prepare));
    console.error(JSON.stringify(rounds));
    const [ours, theirs] = ['ours', 'theirs'].map((side) => median(rounds.map((one) => one[side])));
    const measured = `${ours.toFixed(1)} ms; Caddy ${theirs.toFixed(1)} ms`;
    yield result(`p99 during ${work}`, measured, ours / theirs);
  }
  await caddy.stop();
}

export async function* idle() {
  const stowage = await startStowage(folder('work/data'), folder('work/files'), { pinned: false });
  await sleep(15_000);
  yield result('An idle service', 'resident, all processes', stowage.megabytes(), 'MB');
  await stowage.stop();
}

export async function* slowReaders() {
  const root = folder('work/files');
  largeFile(join(root, 'large.bin'), 256);
  const stowage = await warmService('data', root);
  await stowage.ingest([['large', 'large.bin']]);

  const readers = [];
  while (readers.length < 2000) {
    const reader = connect(Number(new URL(stowage.url).port), '127.0.0.1');
    reader.write('GET /media/large HTTP/1.1\r\nHost: bench\r\n\r\n');
    await once(reader, 'readable');
    if (!String(reader.read(12)).endsWith('200')) throw new Error('A slow reader was refused');
    readers.push(reader);
  }
  const sips = setInterval(() => readers.forEach((reader) => reader.read()), 2000);
  const p99 = await p99During(stowage.url, () => sleep(10_000));
  clearInterval(sips);
  const peak = stowage.peakMegabytes();
  for (const reader of readers) reader.destroy();
  await stowage.stop();
  const measured = `peak resident; others' p99 ${whole(p99)} ms`;
  yield result('2,000 slow readers', measured, peak, 'MB');
}
