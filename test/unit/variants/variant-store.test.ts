import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import sharp from 'sharp';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
// From the build, because a renderer is a child process that runs compiled code.
import { recipeFor, variantKey } from '../../../dist/src/variants/recipe.js';
import { DEFAULT_LIMITS, MiB, type Limits } from '../../../dist/src/variants/render-limits.js';
import { RenderPool } from '../../../dist/src/variants/render-pool.js';
import { RenderQueue, type Turn } from '../../../dist/src/variants/render-queue.js';
import { VariantCache } from '../../../dist/src/variants/variant-cache.js';
import { VariantStore, type VariantBytes } from '../../../dist/src/variants/variant-store.js';
import { descriptorSource } from '../../../src/platform/storage/descriptors.js';
import { closeSource, readBytes } from '../../../src/platform/storage/read-bytes.js';

const RECIPE = recipeFor('image/png', { format: 'png' }, [75])!;

let directory: string;
beforeEach(() => {
  const parent = fs.mkdtempSync(join(tmpdir(), 'stowage-variants-'));
  directory = join(parent, 'variants');
  return () => fs.rmSync(parent, { recursive: true });
});

/** Noise does not compress, so a PNG of it has a known size. */
const noise = (side: number) =>
  sharp(randomBytes(side * side * 3), { raw: { width: side, height: side, channels: 3 } })
    .png()
    .toBuffer();

const SLOW_DRAWING = Buffer.from(
  `<svg xmlns="http://www.w3.org/2000/svg" width="3000" height="3000">
  <filter id="f"><feTurbulence baseFrequency="0.9" numOctaves="9"/></filter>
  ${'<rect width="3000" height="3000" filter="url(#f)"/>'.repeat(200)}</svg>`,
);

function start({ cap = 10_000_000, ...given }: Partial<Limits> & { cap?: number } = {}) {
  const cacheFailures: unknown[] = [];
  const cache = new VariantCache(directory, cap, (error) => cacheFailures.push(error));
  const limits = {
    ...DEFAULT_LIMITS,
    maxPixels: 1e8,
    memoryBytes: 2048 * MiB,
    lightBytes: 0,
    ...given,
  };
  const pool = new RenderPool(limits);
  const store = new VariantStore(cache, new RenderQueue(limits));
  onTestFinished(() => pool.close());
  const get = async (name: string, bytes: Buffer, size = bytes.length, recipe = RECIPE) => {
    const picture = { size, open: async () => ({ kind: 'buffer' as const, buffer: bytes }) };
    pool.checkSize(picture);
    const make = (turn: Turn) => pool.render(picture, recipe, turn);
    const order = { key: variantKey(name, recipe), source: name, picture: name, memory: 1, make };
    return store.get(order, { name: 'a client' });
  };
  return { get, pool, cache, cacheFailures, counts: store.counts };
}

async function contentOf(variant: VariantBytes) {
  const source = await variant.open();
  return buffer(readBytes(source, variant.size)).finally(() => closeSource(source));
}

const cachedFiles = () =>
  fs
    .readdirSync(directory, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));

const renderers = () =>
  fs
    .readFileSync(`/proc/${process.pid}/task/${process.pid}/children`, 'utf8')
    .split(' ')
    .filter(Boolean)
    .map(Number);

describe('the variant cache', () => {
  it('makes a variant once however many ask, and still has it after a restart', async () => {
    const picture = await noise(50);
    const first = start();
    const variants = await Promise.all(Array.from({ length: 50 }, () => first.get('a', picture)));
    expect(first.counts).toEqual({ hits: 49, misses: 1, failures: 0 });

    const second = start();
    const again = await second.get('a', picture);
    expect(again.contentType).toBe('image/png');
    expect(await contentOf(again)).toEqual(await contentOf(variants[49]!));
    expect(second.counts).toEqual({ hits: 1, misses: 0, failures: 0 });
  });

  it('drops the least recently used to stay under its cap, and follows a lowered cap', async () => {
    const picture = await noise(100);
    const first = start({ cap: 100_000 });
    for (const name of ['a', 'b', 'c', 'a', 'd']) await first.get(name, picture);
    expect(cachedFiles()).toHaveLength(3);

    const second = start({ cap: 100_000 });
    for (const name of ['a', 'c', 'd']) await second.get(name, picture);
    expect(second.counts.misses).toBe(0);

    await start({ cap: 40_000 }).cache.ready;
    expect(cachedFiles()).toHaveLength(1);
    await start({ cap: 0 }).get('e', picture);
    expect(cachedFiles()).toEqual([]);
  });

  it.each([
    ['deleted', 50, fs.rmSync],
    ['deleted', 500, fs.rmSync],
    ['cut short', 50, fs.truncateSync],
    ['cut short', 500, fs.truncateSync],
  ])('makes the same bytes again when its file is %s (side %i)', async (_, side, damage) => {
    const picture = await noise(side);
    const expected = await contentOf(await start().get('a', picture));
    const { get, cache } = start();
    await cache.ready;
    damage(cachedFiles()[0]!);
    expect((await contentOf(await get('a', picture))).equals(expected)).toBe(true);
    expect(cachedFiles().map((path) => fs.statSync(path).size)).toEqual([expected.length]);
  });

  it('keeps serving when nothing can be written', async () => {
    fs.writeFileSync(directory, 'a file where the folder should be');
    const { get, cacheFailures } = start();
    const bytes = await contentOf(await get('a', await noise(50)));
    expect(await sharp(bytes).metadata()).toMatchObject({ width: 50 });
    expect(cacheFailures).not.toEqual([]);
  });
});

describe('rendering', () => {
  it('does not try a broken picture again, at any width', async () => {
    const { get, counts } = start();
    for (const width of [16, 16, 32]) {
      await expect(get('a', Buffer.from('no'), 2, { ...RECIPE, width })).rejects.toMatchObject({
        status: 422,
      });
    }
    expect(counts).toEqual({ hits: 0, misses: 1, failures: 1 });
  });

  it('takes a short read for an outage, and recovers with the store', async () => {
    const picture = await noise(50);
    const { get } = start();
    const cut = get('a', picture.subarray(0, 100), picture.length);
    await expect(cut).rejects.toMatchObject({ code: 'bytes_missing' });
    expect(await get('a', picture)).toMatchObject({ contentType: 'image/png' });
  });

  it('makes nothing of a file that was written to while it was read', async () => {
    const path = `${directory}.png`;
    fs.writeFileSync(path, await noise(8));
    const picture = {
      size: fs.statSync(path).size,
      open: async () => descriptorSource(fs.openSync(path, 'r')),
      isUnchanged: async () => false,
    };
    const turn = { signal: new AbortController().signal, need() {} };
    await expect(start().pool.render(picture, RECIPE, turn)).rejects.toMatchObject({
      code: 'busy',
    });
  });

  it('refuses a huge file without reading it', async () => {
    await expect(start().get('a', Buffer.alloc(0), 2 ** 30)).rejects.toMatchObject({
      code: 'picture_too_large',
    });
  });

  it('is stopped at the time limit, and turns away what the queue cannot hold', async () => {
    const picture = await noise(8);
    const { get } = start({ concurrency: 1, maxWaiting: 1, waitMs: 100, renderMs: 1000 });
    const slow = get('slow', SLOW_DRAWING);
    const outcomes = await Promise.allSettled([slow, get('waits', picture), get('over', picture)]);
    expect(outcomes).toMatchObject([
      { reason: { code: 'picture_too_large', detail: expect.stringContaining('1 seconds') } },
      { reason: { code: 'busy' } },
      { reason: { code: 'busy', headers: { 'Retry-After': '5' } } },
    ]);
  });

  describe.runIf(process.platform === 'linux')('in a child process', () => {
    const noneLeft = () => vi.waitFor(() => expect(renderers()).toEqual([]), 30_000);

    it('stops a drawing that takes more memory than its header shows', async () => {
      const { get } = start({ memoryBytes: 140 * MiB });
      await expect(get('slow', SLOW_DRAWING)).rejects.toMatchObject({
        code: 'picture_too_large',
        detail: expect.stringContaining('STOWAGE_IMAGE_MEMORY_BYTES'),
      });
    });

    it('outlives a crash, and lets an idle process go', async () => {
      await noneLeft();
      const { get } = start({ concurrency: 1, idleMs: 50 });
      const slow = get('slow', SLOW_DRAWING);
      const next = get('next', await noise(8));
      await vi.waitFor(() => expect(renderers()).toHaveLength(1), 30_000);
      process.kill(renderers()[0]!, 'SIGKILL');
      await expect(slow).rejects.toMatchObject({ name: 'Problem' });
      expect(await next).toMatchObject({ contentType: 'image/png' });
      await noneLeft();
    });
  });
});
