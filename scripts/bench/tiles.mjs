import { join } from 'node:path';
import sharp from 'sharp';
import { Client } from 'undici';
import { folder, interleaved, median, result, ROUNDS, seconds } from './harness.mjs';
import { startIipsrv, startStowage } from './servers.mjs';

const [WIDTH, HEIGHT, SIDE] = [6144, 4096, 512];

/** Whole tiles at full, half and quarter size. `shift` moves them off the pyramid's grid. */
function regions(shift) {
  return [1, 2, 4].flatMap((scale) => {
    const span = SIDE * scale;
    const starts = (side) =>
      Array.from({ length: Math.floor((side - shift) / span) }, (_, n) => shift + n * span);
    return starts(HEIGHT).flatMap((top) =>
      starts(WIDTH).map((left) => `${left},${top},${span},${span}/${SIDE},${SIDE}/0/default.jpg`),
    );
  });
}

/** The median milliseconds of requests made one after another. */
async function millisecondsEach(url, paths) {
  const client = new Client(url);
  const times = [];
  for (const path of paths) {
    let bytes;
    const ask = async () => {
      const { statusCode, body } = await client.request({ method: 'GET', path });
      bytes = await body.bytes();
      if (statusCode !== 200) throw new Error(`${path} gave ${statusCode}`);
    };
    times.push(1000 * (await seconds(ask)));
    const { width, height } = await sharp(bytes).metadata();
    if (width !== SIDE || height !== SIDE) throw new Error(`${path} is ${width} × ${height}`);
  }
  await client.close();
  return median(times);
}

/** A flat master for Stowage, and a pyramid for iipsrv. Gives the milliseconds that this took. */
async function makePage(root, name) {
  const noise = { type: 'gaussian', mean: 128, sigma: 30 };
  const create = { width: WIDTH / 4, height: HEIGHT / 4, channels: 3, background: 'grey', noise };
  const master = join(root, `${name}.tif`);
  await sharp(await sharp({ create }).png().toBuffer())
    .resize(WIDTH, HEIGHT)
    .tiff({ compression: 'none' })
    .toFile(master);
  const layout = { pyramid: true, tile: true, tileWidth: SIDE, tileHeight: SIDE, quality: 85 };
  const convert = () =>
    sharp(master)
      .tiff(layout)
      .toFile(join(root, `${name}-pyramid.tif`));
  return 1000 * (await seconds(convert));
}

export async function* tiles() {
  const root = folder('work/files');
  // Each round has a new picture, so that no cache has seen its tiles. One more warms up.
  const names = Array.from({ length: ROUNDS + 1 }, (_, n) => `page-${n}`);
  const conversions = [];
  for (const name of names) conversions.push(await makePage(root, name));
  const stowage = await startStowage(folder('work/data'), root);
  await stowage.ingest(
    names.map((name) => [name, `${name}.tif`]),
    'mode=in-place',
  );
  const iipsrv = await startIipsrv(root);

  const ask = (server, prefixOf, paths) => (round) =>
    millisecondsEach(
      server.url,
      paths.map((path) => `${prefixOf(names[round])}/${path}`),
    );
  const ours = (paths) => ask(stowage, (name) => `/iiif/3/${name}`, paths);
  const theirs = (paths) => ask(iipsrv, (name) => `/iipsrv?IIIF=${name}-pyramid.tif`, paths);
  const [first, ...others] = regions(0);
  const contenders = {
    first: ours([first]),
    tile: ours(others),
    theirTile: theirs(others),
    region: ours(regions(100)),
    theirRegion: theirs(regions(100)),
  };
  for (const measure of Object.values(contenders)) await measure(ROUNDS);
  const ms = await interleaved(contenders);
  await stowage.stop();
  await iipsrv.stop();

  const row = (work, time, rival, theirTime) => [
    work,
    `${time.toFixed(1)} ms; ${rival} ${theirTime.toFixed(1)} ms`,
    time / theirTime,
  ];
  yield result(...row('A cold IIIF tile, time', ms.tile, 'iipsrv', ms.theirTile));
  yield result(...row('A region across tiles, time', ms.region, 'iipsrv', ms.theirRegion));
  yield result(
    ...row(
      "A master's first tile, time",
      ms.first,
      'converting it for iipsrv',
      median(conversions),
    ),
  );
}
