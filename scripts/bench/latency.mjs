import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import sharp from 'sharp';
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

const PROBE = fileURLToPath(new URL('latency-probe.mjs', import.meta.url));

/** For each URL, the 99th percentile in milliseconds while `work` runs. */
async function p99sDuring(urls, work) {
  const probes = urls.map((url) => {
    const child = spawn(process.execPath, [PROBE, url], { stdio: ['pipe', 'pipe', 'inherit'] });
    return { child, lines: createInterface(child.stdout)[Symbol.asyncIterator]() };
  });
  const nextLines = () =>
    Promise.all(
      probes.map(async ({ lines }) => {
        const { done, value } = await lines.next();
        if (done) throw new Error('The latency probe failed. It must run as root.');
        return value;
      }),
    );
  await nextLines();
  await work();
  for (const { child } of probes) child.stdin.end();
  return (await nextLines()).map(Number);
}

async function serviceWithSmallFile(name, root) {
  const stowage = await startStowage(folder(`work/${name}`), root, { pinned: false });
  await stowage.api('POST', '/api/files?id=small', randomBytes(16 * KiB));
  await run('sync');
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
    const stowage = await serviceWithSmallFile(name, root);
    const start = await prepare(stowage);
    const urls = [`${stowage.url}/media/small`, `${caddy.url}/${paths[0]}`];
    const [ours, theirs] = await p99sDuring(urls, start);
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
  const stowage = await serviceWithSmallFile('data', root);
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
  const [p99] = await p99sDuring([`${stowage.url}/media/small`], () => sleep(10_000));
  clearInterval(sips);
  const peak = stowage.peakMegabytes();
  for (const reader of readers) reader.destroy();
  await stowage.stop();
  const measured = `peak resident; others' p99 ${whole(p99)} ms`;
  yield result('2,000 slow readers', measured, peak, 'MB');
}
