import { rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { wordPressExport } from '../../support/manifests.js';
import { twoTone } from '../../support/pictures.js';
import { writeFiles } from '../../support/scratch.js';
import { startService } from '../../support/service.js';

const MAIN = 'sea.png';
const EDITED = 'sea-e1600000000123.png';
const SIZES = {
  [MAIN]: [60, 40],
  [EDITED]: [45, 30],
  'sea-30x20.png': [30, 20],
  'sea-15x10.png': [15, 10],
};
const EXPORTS = [null, [MAIN, 'sea-30x20.png'], [EDITED, MAIN, 'sea-30x20.png'], [MAIN, EDITED]];

const step = fc.oneof(
  {
    weight: 4,
    arbitrary: fc.record({
      does: fc.constant('ingest'),
      listed: fc.constantFrom(...EXPORTS),
      unlisted: fc.boolean(),
      visibility: fc.constantFrom(undefined, 'public', 'private'),
      replace: fc.boolean(),
    }),
  },
  { weight: 2, arbitrary: fc.constant({ does: 'hide' }) },
  fc.record({ does: fc.constantFrom('undo', 'retry', 'delete'), which: fc.nat(5) }),
  fc.record({ does: fc.constantFrom('lose', 'find'), name: fc.constantFrom(MAIN, EDITED) }),
);

it('keeps a picture private, and registered once, through any steps that do not ask otherwise', async () => {
  const service = await startService();
  const bytes = {};
  for (const [name, [width, height]] of Object.entries(SIZES)) {
    bytes[name] = await twoTone(width, height).png().toBuffer();
  }
  let runs = 0;

  async function follow(steps) {
    const dir = `site${++runs}`;
    const [folder, site] = [join(service.inbox, dir), `https://old.example/${dir}/`];
    writeFiles(folder, bytes);
    const files = async () =>
      (await service.ok('GET', '/api/files?renditions=true&limit=20')).items.filter(({ source }) =>
        source.startsWith(site),
      );
    const ingests = [];
    /** The names that were registered when the user last made the picture private. */
    let hidden = [];

    for (const { does, listed, unlisted, which, name, ...options } of steps) {
      const originals = (await files()).filter(({ renditionOf }) => !renditionOf);
      const earlier = ingests[which % ingests.length];
      const asksForPublic = ({ replace, visibility }) => replace && visibility === 'public';
      if (does === 'ingest') {
        const manifest = listed
          ? wordPressExport({ url: site + listed[0], sizes: listed.slice(1) })
          : '';
        const place = { dir, stripPrefix: site, unlisted: unlisted || !listed ? '.' : undefined };
        ingests.push(await service.ingest(manifest, { ...place, ...options }));
        if (asksForPublic(options)) hidden = [];
      } else if (does === 'hide') {
        for (const { id } of originals)
          await service.ok('PATCH', `/api/files/${id}`, { visibility: 'private' });
        hidden = [...hidden, ...(await files()).map((file) => file.name)];
      } else if (does === 'delete' && originals.length > 0) {
        await service.ok('DELETE', `/api/files/${originals[which % originals.length].id}`);
      } else if ((does === 'undo' || does === 'retry') && earlier) {
        const { status } = await service.api(
          'POST',
          `/api/ingests/${earlier.id}/${does}?wait=true`,
        );
        expect(status).toBeLessThan(500);
        if (does === 'retry' && asksForPublic(earlier.options)) hidden = [];
      } else if (does === 'lose') rmSync(join(folder, name), { force: true });
      else if (does === 'find') writeFiles(folder, { [name]: bytes[name] });

      const now = await files();
      const names = now.map((file) => file.name);
      expect(names).toEqual([...new Set(names)]);
      for (const file of now) {
        const original = now.find(({ id }) => id === (file.renditionOf ?? file.id));
        expect(original).toMatchObject({ renditionOf: null, visibility: file.visibility });
        if (!hidden.includes(file.name)) continue;
        for (const path of [file.url, `/${dir}/${file.name}`]) {
          expect([path, (await service.fetch(path, { method: 'HEAD' })).status]).toEqual([
            path,
            404,
          ]);
        }
      }
    }
  }

  const { STOWAGE_TEST_SEED = 1, STOWAGE_TEST_RUNS = 25 } = process.env;
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 2, maxLength: 10, size: 'max' }), follow),
    {
      seed: Number(STOWAGE_TEST_SEED),
      numRuns: Number(STOWAGE_TEST_RUNS),
    },
  );
});
