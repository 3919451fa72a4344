import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { PictureSize } from '../../files/content/picture-reading.js';
import type { ByteSource } from '../../http/byte-source.js';
import type { Client } from '../../http/client.js';
import { closeSource } from '../../platform/storage/read-bytes.js';
import { decoderFor } from '../formats.js';
import { variantKey, type Recipe } from '../recipe.js';
import { inMemory, type VariantBytes } from '../variant-store.js';
import type { Picture } from '../variant-selector.js';
import { VariantsService } from '../variants.service.js';
import { patchFor, TILE_SIDE, tileFor, type Patch } from './layout.js';
import { measureTiles, packedSize, packTiles, readTiles } from './tile-pack.js';
import type { View } from './view.js';

const QUALITY = 85;
const UNCACHED_BYTES = 128 * 1024 * 1024;
const UNCACHED_MS = 60_000;

/** Gets only what is already made, since a client that has left starts no work. */
const ONLY_IF_MADE: Client = { name: '', signal: AbortSignal.abort() };

type Master = Picture & PictureSize & Pick<Recipe, 'page'>;

export interface PlannedView {
  /** Names these exact bytes. Unquoted. */
  tag: string;
  /** Fails as a variant does. */
  load(client: Client): Promise<VariantBytes>;
}

const recipeOf = (steps: Partial<Recipe>): Recipe => ({
  width: null,
  height: null,
  fit: 'cover',
  quality: QUALITY,
  formats: [],
  mustConvert: true,
  ...steps,
});

const pyramidRecipe = (master: Master): Recipe =>
  recipeOf({ pyramid: sizeOf(master), decoder: decoderFor(master.contentType), page: master.page });

/**
 * Regions of a picture, for deep zoom. The picture is decoded once, into a pyramid that is cached
 * like any variant. A tile is then only read from it, and another region is cut from its tiles.
 */
@Injectable()
export class PictureViews {
  /** Pyramids that the cache had no room for, or else each tile would make its own. */
  private readonly uncached = new LRUCache<string, VariantBytes>({
    maxSize: UNCACHED_BYTES,
    sizeCalculation: ({ size }) => size,
    ttl: UNCACHED_MS,
    ttlAutopurge: true,
    updateAgeOnGet: true,
  });

  constructor(private readonly variants: VariantsService) {}

  /** Does no work until it is loaded. The caller must have checked access to the picture. */
  plan(master: Master, view: View): PlannedView {
    const { region, size, mirror, rotation, colours, format } = view;
    // Whoever asks for PNG wants the exact pixels and their transparency, which tiles have lost.
    if (format === 'png') {
      const decoder = decoderFor(master.contentType);
      return this.variants.variantOf(
        master,
        recipeOf({ view, pictureSize: sizeOf(master), decoder, page: master.page }),
      );
    }
    const isPlain = format === 'jpeg' && colours === 'color' && rotation === 0 && !mirror;
    const tile = isPlain ? tileFor(master, region, size) : null;
    const tag = variantKey(master.contentKey, { ...pyramidRecipe(master), view });
    const load = (client: Client): Promise<VariantBytes> =>
      tile === null ? this.cut(master, view, client) : this.tile(master, tile, client);
    return { tag, load };
  }

  private async tile(master: Master, number: number, client: Client): Promise<VariantBytes> {
    const tiles = await this.withPyramid(master, client, (pack) => readTiles(pack, number, 1));
    // A copy, so that a slow reader does not keep a whole pyramid in memory.
    return inMemory({ contentType: 'image/jpeg', bytes: Buffer.concat(tiles) });
  }

  private async cut(master: Master, view: View, client: Client): Promise<VariantBytes> {
    const patch = patchFor(master, view.region, view.size);
    const { rowStarts, columns, box } = patch;
    const lengths = await this.withPyramid(master, client, (pack) =>
      eachRow(patch, (first) => measureTiles(pack, first, columns)),
    );
    const tileBytes = lengths.reduce((sum, length) => sum + length, 0);
    const tiles: Picture = {
      contentKey: `${master.contentKey} ${master.page ?? 1} tiles ${rowStarts.join()}`,
      source: master.source,
      contentType: 'image/jpeg',
      size: packedSize(rowStarts.length * columns, tileBytes),
      width: columns * TILE_SIDE,
      height: rowStarts.length * TILE_SIDE,
      // Read when its turn comes. It then holds a slot, so it must not wait for another.
      open: async () => {
        const rows = await this.withPyramid(master, ONLY_IF_MADE, (pack) =>
          eachRow(patch, (first) => readTiles(pack, first, columns)),
        );
        return { kind: 'buffer', buffer: packTiles(rows.flat()) };
      },
    };
    const recipe = recipeOf({ view: { ...view, region: box }, tileColumns: columns });
    return this.variants.variantOf(tiles, recipe).load(client);
  }

  private async withPyramid<Result>(
    master: Master,
    client: Client,
    use: (pack: ByteSource) => Promise<Result>,
  ): Promise<Result> {
    const variant = this.variants.variantOf(master, pyramidRecipe(master));
    const known = this.uncached.get(variant.tag);
    const pyramid = known ?? (await variant.load(client));
    const pack = await pyramid.open();
    if (!known && !this.variants.isCached(variant)) this.uncached.set(variant.tag, pyramid);
    try {
      return await use(pack);
    } finally {
      await closeSource(pack);
    }
  }
}

const sizeOf = ({ width, height }: PictureSize): PictureSize => ({ width, height });

/** One at a time, so that no read is in flight when a failure closes the pack. */
async function eachRow<Row>(patch: Patch, read: (first: number) => Promise<Row>): Promise<Row[]> {
  const rows: Row[] = [];
  for (const first of patch.rowStarts) rows.push(await read(first));
  return rows;
}
