import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  folder,
  interleaved,
  KiB,
  largeFile,
  MiB,
  result,
  ROUNDS,
  run,
  smallFiles,
  whole,
} from './harness.mjs';
import { startBareServer, startRivals, startStowage } from './servers.mjs';
import { checkAnswers, requestRate } from './wrk.mjs';

/** On one core, V8 needs this long to compile a hot path. */
const WARM_UP_SECONDS = 8;

const idOf = (path) => path.replaceAll('/', '-');

export async function* serving() {
  // `@fastify/static` lists each folder on the way to a file, so those hold little else.
  const root = folder('work/files');
  const paths = smallFiles(folder('work/files/many'), 20_000).map((path) => `many/${path}`);
  const hot = 'hot.bin';
  copyFileSync(join(root, paths[0]), join(root, hot));
  largeFile(join(root, 'large.bin'), 256);

  const stowage = await startStowage(folder('work/data'), root);
  const entries = (list) => list.map((path) => [idOf(path), path]);
  await stowage.ingest(entries([hot, 'large.bin', ...paths]), 'aliasPrefix=/old');
  const inPlace = await startStowage(folder('work/in-place'), root);
  await inPlace.ingest(entries(paths), 'mode=in-place');
  await run('sync');
  const rivals = await startRivals(root);
  rivals['node:http'] = await startBareServer(`${stowage.url}/media/${hot}`);

  const both = ['Caddy', 'nginx'];

  /** `against` names the rivals, and `ours` can name another service or form of address. */
  async function* compare(work, expected, against, requestsFor, ours = {}) {
    const { server = stowage, address = (path) => `/media/${idOf(path)}` } = ours;
    const contenders = {};
    for (const name of ['Stowage', ...against]) {
      const { url } = rivals[name] ?? server;
      const requests = await requestsFor(rivals[name] ? (path) => `/${path}` : address, url);
      await checkAnswers(url, requests, expected);
      const duration = both.includes(name) ? 2 : WARM_UP_SECONDS;
      await requestRate(url, requests, { ...expected, duration });
      contenders[name] = () => requestRate(url, requests, expected);
    }
    // A shared host changes its speed from one round to the next.
    const rates = await interleaved(contenders, 3 * ROUNDS);
    for (const rival of against) {
      const measured = `${whole(rates.Stowage)}/s; ${rival} ${whole(rates[rival])}/s`;
      yield result(work, measured, rates.Stowage / rates[rival]);
    }
  }

  const small = { status: 200, size: 16 * KiB };
  const one = (address) => [[address(hot)]];
  const file = await (await stowage.api('GET', `/api/files/${hot}`)).json();
  const versioned = file.versionedUrl.slice(stowage.url.length);
  yield* compare('One 16 KiB file', small, [...both, 'fastify', 'node:http'], one);
  yield* compare('The same, by versionedUrl', small, both, one, { address: () => versioned });
  yield* compare('The same, by alias', small, both, one, { address: () => `/old/${hot}` });
  yield* compare(
    'The same, 304',
    { status: 304, size: 0 },
    [...both, 'node:http'],
    async (address, url) => {
      const { headers } = await fetch(url + address(hot), { method: 'HEAD' });
      return [[address(hot), 'If-None-Match', headers.get('etag')]];
    },
  );

  const any = (address) => paths.map((path) => [address(path)]);
  yield* compare('Random among 20,000 files, stored', small, both, any);
  yield* compare('The same, in place', small, both, any, { server: inPlace });
  yield* compare(
    '1 MiB ranges of 256 MiB',
    { status: 206, size: MiB },
    [...both, 'express'],
    (address) =>
      Array.from({ length: 256 }, (_, n) => [
        address('large.bin'),
        'Range',
        `bytes=${n * MiB}-${(n + 1) * MiB - 1}`,
      ]),
  );
  for (const server of [stowage, inPlace, ...Object.values(rivals)]) await server.stop();
}
