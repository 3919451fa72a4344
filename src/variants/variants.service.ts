import { randomUUID } from 'node:crypto';
import { totalmem } from 'node:os';
import { buffer } from 'node:stream/consumers';
import {
  Injectable,
  Logger,
  type BeforeApplicationShutdown,
  type OnApplicationBootstrap,
  type OnApplicationShutdown,
} from '@nestjs/common';
import type { PictureSize } from '../files/content/picture-reading.js';
import type { Client } from '../http/client.js';
import { Settings } from '../platform/config/settings.js';
import { errorMessage, isProblem } from '../platform/errors/problem.js';
import { readBytes } from '../platform/storage/read-bytes.js';
import { showsCropOf, SKETCH_SIDE, type Sketch } from './likeness.js';
import { guessMemory } from './memory-needs.js';
import { hasSha256, type PictureBytes } from './picture-bytes.js';
import { pictureKey, type Recipe } from './recipe.js';
import { DEFAULT_LIMITS } from './render-limits.js';
import { RenderPool } from './render-pool.js';
import { RenderQueue, type Turn } from './render-queue.js';
import { SourcesRepository } from './sources.repository.js';
import { VariantCache, variantsPath } from './variant-cache.js';
import { VariantSelector, type Picture, type Variant } from './variant-selector.js';
import { inMemory, VariantStore, type VariantBytes, type VariantCounts } from './variant-store.js';
import { VariantSweeper } from './variant-sweeper.js';

const WARNING_INTERVAL_MS = 60_000;

export type SizedPicture = PictureBytes & PictureSize;

export interface VariantStatistics extends VariantCounts {
  waiting: number;
  cacheBytes: number;
}

/** The setting, unless the machine or the container is too small for it. */
function memoryBudget({ imageMemoryBytes }: Settings): number {
  const available = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return Math.min(imageMemoryBytes, available / 2);
}

@Injectable()
export class VariantsService
  extends VariantSelector
  implements OnApplicationBootstrap, BeforeApplicationShutdown, OnApplicationShutdown
{
  private readonly logger = new Logger(VariantsService.name);
  private readonly cache: VariantCache;
  private readonly queue: RenderQueue<VariantBytes>;
  private readonly pool: RenderPool;
  private readonly store: VariantStore;
  private sweeper?: VariantSweeper;
  private warnedAt = -Infinity;

  constructor(
    settings: Settings,
    private readonly sources: SourcesRepository,
  ) {
    super(settings);
    const { dataDir, imageCacheBytes, imageMaxPixels } = settings;
    this.cache = new VariantCache(variantsPath(dataDir), imageCacheBytes, (error) => {
      this.warn('The variant cache is not keeping pictures', error);
    });
    this.queue = new RenderQueue({ ...DEFAULT_LIMITS, memoryBytes: memoryBudget(settings) });
    this.pool = new RenderPool({ ...DEFAULT_LIMITS, maxPixels: imageMaxPixels });
    this.store = new VariantStore(this.cache, this.queue);
  }

  protected async bytesOf(
    key: string,
    picture: Picture,
    recipe: Recipe,
    client: Client,
  ): Promise<VariantBytes> {
    // ffmpeg reads only the ranges that it needs.
    if (recipe.decoder !== 'ffmpeg') this.pool.checkSize(picture);
    const order = {
      key,
      source: picture.source,
      picture: pictureKey(picture.contentKey, recipe),
      memory: guessMemory(picture, recipe.decoder),
      make: (turn: Turn) => this.pool.render(picture, recipe, turn),
      isIntact: () => hasSha256(picture, picture.contentKey),
    };
    return this.store.get(order, client);
  }

  /** For variants that another process has served, so that the cache keeps them longest. */
  keepFresh(keys: string[]): void {
    for (const key of keys) this.cache.find(key);
  }

  /** False for a variant that was made, but that the disk had no room for. */
  isCached({ tag }: Variant): boolean {
    return this.cache.find(tag) !== undefined;
  }

  /** Whether one picture shows a part of another, as a cropped thumbnail does. */
  async isCropOf(part: SizedPicture, whole: SizedPicture): Promise<boolean> {
    const box = { width: SKETCH_SIDE, height: SKETCH_SIDE, fit: 'cover' } as const;
    const recipe: Recipe = { ...box, quality: 0, formats: [], mustConvert: true, asPixels: true };
    const sketchOf = async (picture: SizedPicture): Promise<Sketch> => {
      this.pool.checkSize(picture);
      const run = async (turn: Turn): Promise<VariantBytes> =>
        inMemory(await this.pool.render(picture, recipe, turn));
      const key = randomUUID();
      const work = { key, picture: key, memory: guessMemory(picture), run };
      const made = await this.queue.run(work, { name: 'ingests' });
      const pixels = await buffer(readBytes(await made.open(), made.size));
      return { pixels, ratio: picture.width / picture.height };
    };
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
    const fits = pixels <= imageMaxPixels && picture.size <= DEFAULT_LIMITS.maxSourceBytes;
    return fits ? imageWidths : [];
  }

  statistics(): VariantStatistics {
    return { ...this.store.counts, waiting: this.queue.waiting, cacheBytes: this.cache.bytes };
  }

  onApplicationBootstrap(): void {
    this.sweeper = new VariantSweeper(this.cache, this.sources, (error) => {
      this.warn('The variants of deleted files could not be removed', error);
    });
  }

  beforeApplicationShutdown(): void {
    this.sweeper?.stop();
  }

  onApplicationShutdown(): void {
    this.queue.close();
    this.pool.close();
  }

  /** A full disk fails every write, and one line a minute says so. */
  private warn(what: string, error: unknown): void {
    if (performance.now() - this.warnedAt < WARNING_INTERVAL_MS) return;
    this.warnedAt = performance.now();
    this.logger.warn(`${what}: ${errorMessage(error)}`);
  }
}
