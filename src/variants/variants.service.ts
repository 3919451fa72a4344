import { randomUUID } from 'node:crypto';
import { totalmem } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import {
  Injectable,
  Logger,
  type BeforeApplicationShutdown,
  type OnApplicationBootstrap,
  type OnApplicationShutdown,
} from '@nestjs/common';
import { typeByName } from '../files/content/content-type.js';
import type { PictureSize } from '../files/content/picture-reading.js';
import type { Client } from '../http/client.js';
import { Settings } from '../platform/config/settings.js';
import { errorMessage, isProblem, Problem } from '../platform/errors/problem.js';
import { ffmpegPath } from '../platform/ffmpeg/ffmpeg.js';
import { readBytes } from '../platform/storage/read-bytes.js';
import { decoderFor, hasPoster } from './formats.js';
import { showsCropOf, SKETCH_SIDE, type Sketch } from './likeness.js';
import { guessMemory } from './memory-needs.js';
import { hasSha256, type PictureBytes } from './picture-bytes.js';
import { pictureKey, recipeFor, variantKey, type Recipe } from './recipe.js';
import { DEFAULT_LIMITS } from './render-limits.js';
import { RenderPool } from './render-pool.js';
import { RenderQueue, type Turn } from './render-queue.js';
import { SourcesRepository } from './sources.repository.js';
import { VariantCache } from './variant-cache.js';
import type { Query } from './variant-options.js';
import { optionsFor } from './variant-request.js';
import { inMemory, VariantStore, type VariantBytes, type VariantCounts } from './variant-store.js';
import { VariantSweeper } from './variant-sweeper.js';

const WARNING_INTERVAL_MS = 60_000;

export interface Picture extends PictureBytes {
  /** Changes whenever the bytes do: their SHA-256, or the weak tag of a changed in-place file. */
  contentKey: string;
  /** From `sourceOf`. */
  source: string;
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
  /** Fails with a 422, `busy` or the store's own problem. */
  load(client: Client): Promise<MadeVariant>;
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

/** The setting, unless the machine or the container is too small for it. */
function memoryBudget({ imageMemoryBytes }: Settings): number {
  const available = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return Math.min(imageMemoryBytes, available / 2);
}

@Injectable()
export class VariantsService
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
    private readonly settings: Settings,
    private readonly sources: SourcesRepository,
  ) {
    const { dataDir, imageCacheBytes, imageMaxPixels } = settings;
    this.cache = new VariantCache(join(dataDir, 'variants'), imageCacheBytes, (error) => {
      this.warn('The variant cache is not keeping pictures', error);
    });
    this.queue = new RenderQueue({ ...DEFAULT_LIMITS, memoryBytes: memoryBudget(settings) });
    this.pool = new RenderPool({ ...DEFAULT_LIMITS, maxPixels: imageMaxPixels });
    this.store = new VariantStore(this.cache, this.queue);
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
    const options = optionsFor(picture.contentType, query, this.settings, lenient);
    if (!options) return null;
    if (hasPoster(picture.contentType) && !this.makesPosterOf(picture.contentType)) {
      const detail = 'Posters of videos and sounds need ffmpeg, which the server does not have.';
      throw new Problem('variant_unavailable', detail);
    }
    const recipe = recipeFor(picture.contentType, options, this.settings.imageQualities, accept);
    return (
      recipe && { ...this.variantOf(picture, recipe), variesByAccept: options.format === 'auto' }
    );
  }

  /** Whether `poster` can work here for this type. A sound may still lack a cover. */
  makesPosterOf(contentType: string): boolean {
    return (
      hasPoster(contentType) && (decoderFor(contentType) !== 'ffmpeg' || ffmpegPath() !== null)
    );
  }

  /** The variant that a recipe gives. Like `select`, it does no work until it is loaded. */
  variantOf(picture: Picture, recipe: Recipe): Variant {
    const tag = variantKey(picture.contentKey, recipe);
    const load = async (client: Client): Promise<MadeVariant> => {
      // ffmpeg reads only the ranges that it needs.
      if (recipe.decoder !== 'ffmpeg') this.pool.checkSize(picture);
      const order = {
        key: tag,
        source: picture.source,
        picture: pictureKey(picture.contentKey, recipe),
        memory: guessMemory(picture, recipe.decoder),
        make: (turn: Turn) => this.pool.render(picture, recipe, turn),
        isIntact: () => hasSha256(picture, picture.contentKey),
      };
      const bytes = await this.store.get(order, client);
      return { ...bytes, fileName: (name) => renamed(name, bytes.contentType) };
    };
    return { tag, variesByAccept: false, load };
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
