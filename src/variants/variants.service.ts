import { join } from 'node:path';
import { Injectable, Logger, type OnApplicationShutdown } from '@nestjs/common';
import { typeByName } from '../files/content/content-type.js';
import type { PictureSize } from '../files/content/picture-reading.js';
import { Settings } from '../platform/config/settings.js';
import { errorMessage, isProblem } from '../platform/errors/problem.js';
import { canResize } from './formats.js';
import { showsCropOf, SKETCH_SIDE, type Sketch } from './likeness.js';
import { recipeFor, variantKey, type Recipe } from './recipe.js';
import { DEFAULT_POOL_LIMITS, RenderPool, type PictureBytes } from './render-pool.js';
import { VariantCache } from './variant-cache.js';
import { parseVariantOptions, type Query } from './variant-options.js';
import { VariantStore, type VariantBytes, type VariantCounts } from './variant-store.js';

const WARNING_INTERVAL_MS = 60_000;

export interface Picture extends PictureBytes {
  /** Changes whenever the bytes do: their SHA-256, or the weak tag of a changed in-place file. */
  contentKey: string;
  contentType: string;
}

export type SizedPicture = PictureBytes & PictureSize;

export interface MadeVariant extends VariantBytes {
  /** The original's name with the extension of this format. */
  fileName(originalName: string): string;
}

export interface Variant {
  /** Names these exact bytes. Unquoted. */
  tag: string;
  variesByAccept: boolean;
  /** Fails with `picture_unreadable`, `picture_too_large`, `busy` or the store's own problem. */
  load(): Promise<MadeVariant>;
}

export interface VariantStatistics extends VariantCounts {
  waiting: number;
  cacheBytes: number;
}

function renamed(name: string, contentType: string): string {
  const namedType = typeByName(name);
  if (namedType === contentType) return name;
  const stem = namedType ? name.slice(0, name.lastIndexOf('.')) : name;
  const subtype = contentType.slice('image/'.length);
  return `${stem}.${{ jpeg: 'jpg', 'x-icon': 'ico' }[subtype] ?? subtype}`;
}

@Injectable()
export class VariantsService implements OnApplicationShutdown {
  private readonly logger = new Logger(VariantsService.name);
  private readonly cache: VariantCache;
  private readonly pool: RenderPool;
  private readonly store: VariantStore;
  private warnedAt = -Infinity;

  constructor(private readonly settings: Settings) {
    const { dataDir, imageCacheBytes, imageMaxPixels } = settings;
    const directory = join(dataDir, 'variants');
    this.cache = new VariantCache(directory, imageCacheBytes, (error) => this.warn(error));
    this.pool = new RenderPool({ ...DEFAULT_POOL_LIMITS, maxPixels: imageMaxPixels });
    this.store = new VariantStore(this.cache, this.pool);
  }

  /**
   * The variant that a request asks for, or `null` when the original is the answer. It reads and
   * renders nothing, so a 304 is free. The caller must have checked access to the picture.
   */
  select(
    picture: Picture,
    query: Query,
    accept: string | undefined,
    { lenient = false }: { lenient?: boolean } = {},
  ): Variant | null {
    if (!canResize(picture.contentType)) return null;
    const options = parseVariantOptions(query, this.settings, lenient);
    if (!options) return null;
    const recipe = recipeFor(picture.contentType, options, this.settings.imageQualities, accept);
    if (!recipe) return null;

    const tag = variantKey(picture.contentKey, recipe);
    const load = async (): Promise<MadeVariant> => {
      const bytes = await this.store.get(tag, picture, recipe);
      return { ...bytes, fileName: (name) => renamed(name, bytes.contentType) };
    };
    return { tag, variesByAccept: options.format === 'auto', load };
  }

  /** Whether one picture shows a part of another, as a cropped thumbnail does. */
  async isCropOf(part: SizedPicture, whole: SizedPicture): Promise<boolean> {
    const box = { width: SKETCH_SIDE, height: SKETCH_SIDE, fit: 'cover' } as const;
    const recipe: Recipe = { ...box, quality: 0, formats: [], mustConvert: true, asPixels: true };
    const sketchOf = async (picture: SizedPicture): Promise<Sketch> => ({
      pixels: (await this.pool.render(picture, recipe)).bytes,
      ratio: picture.width / picture.height,
    });
    try {
      return showsCropOf(await sketchOf(part), await sketchOf(whole));
    } catch (error) {
      if (isProblem(error, 'picture_unreadable', 'picture_too_large')) return false;
      throw error;
    }
  }

  /** The widths that a picture can be had in: none if it is known to be past the limits. */
  widthsFor(picture: { size: number; width: number | null; height: number | null }): number[] {
    const pixels = (picture.width ?? 0) * (picture.height ?? 0);
    const { imageMaxPixels, imageWidths } = this.settings;
    const fits = pixels <= imageMaxPixels && picture.size <= DEFAULT_POOL_LIMITS.maxSourceBytes;
    return fits ? imageWidths : [];
  }

  statistics(): VariantStatistics {
    return { ...this.store.counts, waiting: this.pool.waiting, cacheBytes: this.cache.bytes };
  }

  onApplicationShutdown(): void {
    this.pool.close();
  }

  /** A full disk fails every write, and one line a minute says so. */
  private warn(error: unknown): void {
    if (performance.now() - this.warnedAt < WARNING_INTERVAL_MS) return;
    this.warnedAt = performance.now();
    this.logger.warn(`The variant cache is not keeping pictures: ${errorMessage(error)}`);
  }
}
