import { readdirSync, renameSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import sharp from 'sharp';
import { expect, it } from 'vitest';
import { nativeManifest, wordPressExport } from '../../support/manifests.js';
import { twoTone } from '../../support/pictures.js';
import { writeFiles } from '../../support/scratch.js';
import { startService, TOKEN } from '../../support/service.js';

const MAIN = 'sea.png';
const EDITED = 'sea-e1600000000123.png';
const SIZES = {
  [MAIN]: [60, 40],
  [EDITED]: [45, 30],
  'sea-30x20.png': [30, 20],
  'sea-15x10.png': [15, 10],
};
const EXPORTS = [null, [MAIN, 'sea-30x20.png'], [EDITED, MAIN, 'sea-30x20.png'], [MAIN, EDITED]];

/** `by` is how the manifest names the files. Each way but the first can make a second file. */
const ingestStep = fc.record({
  does: fc.constant('ingest'),
  listed: fc.constantFrom(...EXPORTS),
  by: fc.constantFrom('URL', 'URL', 'URL', 'path', 'path', 'id'),
  unlisted: fc.boolean(),
  mode: fc.constantFrom(undefined, undefined, 'in-place'),
  visibility: fc.constantFrom(undefined, 'public', 'private'),
  replace: fc.constantFrom(false, false, true),
});
const step = fc.oneof(
  { weight: 6, arbitrary: ingestStep },
  { weight: 3, arbitrary: fc.constant({ does: 'hide' }) },
  {
    weight: 4,
    arbitrary: fc.record({
      does: fc.constantFrom('undo', 'retry', 'delete', 'redact', 'redact'),
      which: fc.nat(5),
    }),
  },
  fc.record({ does: fc.constantFrom('lose', 'find'), name: fc.constantFrom(MAIN, EDITED) }),
  fc.constant({ does: 'rename' }),
);

const asksForPublic = ({ replace, visibility }) => replace && visibility === 'public';
const green = sharp({ create: { width: 60, height: 40, channels: 3, background: 'lime' } }).png();
const seen = { hidden: 0, served: 0, redacted: 0 };

/** One site in a folder of its own, and what its owner has asked for so far. */
class Site {
  ingests = [];
  renames = 0;
  /** The names that were registered when the user last made the picture private. */
  hidden = new Set();
  /** The ids of replaced pictures, and of the renditions that they had. */
  redacted = new Set();
  /** Every address that a file has had, and the file that had it last. */
  addresses = new Map();

  constructor(
    public service,
    public label,
    public bytes,
  ) {
    this.write(bytes);
  }

  get dir() {
    return `${this.label}-${this.renames}`;
  }

  get folder() {
    return join(this.service.inbox, this.dir);
  }

  /** The files are dated long ago, since a change within their own second has to wait. */
  write(files) {
    writeFiles(this.folder, files);
    for (const name of readdirSync(this.folder)) utimesSync(join(this.folder, name), 1e9, 1e9);
  }

  files() {
    return this.service.all('/api/files', { renditions: true });
  }

  async originals() {
    return (await this.files()).filter(({ renditionOf }) => !renditionOf);
  }

  started(options) {
    if (asksForPublic(options)) this.hidden.clear();
    if (options.replace) this.redacted.clear();
  }

  async ingest({ listed, by, unlisted, mode, visibility, replace }) {
    const site = `https://old.example/${this.label}/`;
    const [main, ...sizes] = listed ?? [];
    const manifests = {
      URL: () => wordPressExport({ url: site + main, sizes }),
      path: () => wordPressExport({ url: main, sizes }),
      id: () => nativeManifest({ path: main, id: `${this.label}-${main}` }),
    };
    const ingest = await this.service.ingest(listed ? manifests[by]() : '', {
      ...(by === 'URL' ? { stripPrefix: site } : { aliasPrefix: `/${this.label}/${by}` }),
      ...{ dir: this.dir, unlisted: unlisted || !listed ? '.' : undefined },
      ...{ mode, visibility, replace },
    });
    this.ingests.push(ingest);
    this.started(ingest.options);
  }

  async hide() {
    for (const { id } of await this.originals())
      await this.service.ok('PATCH', `/api/files/${id}`, { visibility: 'private' });
    for (const { name } of await this.files()) this.hidden.add(name);
  }

  async delete({ which }) {
    const originals = await this.originals();
    const file = originals[which % originals.length];
    if (file) await this.service.ok('DELETE', `/api/files/${file.id}`);
  }

  async redact({ which }) {
    const stored = (await this.originals()).filter(({ location }) => location === 'stored');
    const file = stored[which % stored.length];
    if (!file) return;
    const bytes = Buffer.concat([await green.toBuffer(), Buffer.from(file.id)]);
    await this.service.ok('PUT', `/api/files/${file.id}/content`, bytes);
    for (const { id, renditionOf } of await this.files())
      if ((renditionOf ?? id) === file.id) this.redacted.add(id);
  }

  async retry({ which }, does = 'retry') {
    const earlier = this.ingests[which % this.ingests.length];
    if (!earlier) return;
    const path = `/api/ingests/${earlier.id}/${does}?wait=true`;
    expect((await this.service.api('POST', path)).status).toBeLessThan(500);
    if (does === 'retry') this.started(earlier.options);
  }

  /** A file that an undo deleted comes back with its source's bytes. */
  async undo(step) {
    await this.retry(step, 'undo');
    const left = new Set((await this.files()).map(({ id }) => id));
    this.redacted = new Set([...this.redacted].filter((id) => left.has(id)));
  }

  lose({ name }) {
    rmSync(join(this.folder, name), { force: true });
  }

  find({ name }) {
    this.write({ [name]: this.bytes[name] });
  }

  rename() {
    const before = this.folder;
    this.renames += 1;
    renameSync(before, this.folder);
  }

  async check() {
    const files = await this.files();
    const byUrl = files.map(({ source }) => source).filter((source) => source.startsWith('https'));
    expect(byUrl).toEqual([...new Set(byUrl)]);
    // An alias goes with its file, and does not come back with the file's id.
    for (const path of this.addresses.keys())
      if (!path.includes('/media/')) this.addresses.set(path, null);
    for (const file of files) {
      const original = files.find(({ id }) => id === (file.renditionOf ?? file.id));
      expect(original).toMatchObject({ renditionOf: null, visibility: file.visibility });
      if (this.hidden.has(file.name)) expect(file).toMatchObject({ visibility: 'private' });
      const own = [`/media/${file.id}`, ...file.aliases.map(({ path }) => path)];
      for (const path of [file.versionedUrl, ...own, ...own.map((one) => `${one}?w=16`)])
        this.addresses.set(path, file.id);
    }
    await Promise.all(
      [...this.addresses].map(([path, id]) =>
        this.checkAddress(
          path,
          files.find((file) => file.id === id),
        ),
      ),
    );
  }

  async checkAddress(path, file) {
    // Public addresses are fetched too, so that their variants are cached when they turn private.
    const response = await this.service.fetch(path, { redirect: 'follow' });
    await response.arrayBuffer();
    const isPublic = file?.visibility === 'public';
    const allowed = !isPublic ? [404] : file.location === 'stored' ? [200] : [200, 503];
    expect(allowed, path).toContain(response.status);
    seen[isPublic ? 'served' : 'hidden'] += 1;
    if (!this.redacted.has(file?.id)) return;
    const headers = { authorization: `Bearer ${TOKEN}` };
    const body = await (
      await this.service.fetch(path, { headers, redirect: 'follow' })
    ).arrayBuffer();
    const [, greenOfFirstPixel] = await sharp(Buffer.from(body)).raw().toBuffer();
    expect(greenOfFirstPixel, path).toBeGreaterThan(200);
    seen.redacted += 1;
  }
}

it('shows no private or replaced picture at any address, unless a step asked for that', async () => {
  const service = await startService();
  let runs = 0;

  async function follow([first, others]) {
    const label = `site${++runs}`;
    const bytes = {};
    // Each site has bytes of its own, or its files would be twins of an earlier site's.
    for (const [name, [width, height]] of Object.entries(SIZES)) {
      const picture = await twoTone(width, height).png().toBuffer();
      bytes[name] = Buffer.concat([picture, Buffer.from(label)]);
    }
    const site = new Site(service, label, bytes);
    try {
      for (const next of [first, ...others]) {
        await site[next.does](next);
        await site.check();
      }
    } finally {
      for (const { id } of await site.originals()) await service.ok('DELETE', `/api/files/${id}`);
    }
  }

  const { STOWAGE_TEST_SEED = 1, STOWAGE_TEST_RUNS = 30 } = process.env;
  const steps = fc.tuple(ingestStep, fc.array(step, { minLength: 1, maxLength: 9, size: 'max' }));
  await fc.assert(fc.asyncProperty(steps, follow), {
    seed: Number(STOWAGE_TEST_SEED),
    numRuns: Number(STOWAGE_TEST_RUNS),
  });
  for (const count of Object.values(seen)) expect(count).toBeGreaterThan(0);
});
