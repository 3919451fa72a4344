import { typeByName } from '../files/content/content-type.js';
import type { Client } from '../http/client.js';
import type { Settings } from '../platform/config/settings.js';
import { Problem } from '../platform/errors/problem.js';
import { ffmpegPath } from '../platform/ffmpeg/ffmpeg.js';
import { decoderFor, hasPoster } from './formats.js';
import type { PictureBytes } from './picture-bytes.js';
import { recipeFor, variantKey, type Recipe } from './recipe.js';
import type { Query } from './variant-options.js';
import { optionsFor } from './variant-request.js';
import type { VariantBytes } from './variant-store.js';

export interface Picture extends PictureBytes {
  /** Changes whenever the bytes do: their SHA-256, or the weak tag of a changed in-place file. */
  contentKey: string;
  /** From `sourceOf`. */
  source: string;
  contentType: string;
}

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

function renamed(name: string, contentType: string): string {
  const namedType = typeByName(name);
  if (namedType === contentType) return name;
  const stem = namedType ? name.slice(0, name.lastIndexOf('.')) : name;
  const subtype = contentType.slice('image/'.length);
  return `${stem}.${{ jpeg: 'jpg', 'x-icon': 'ico' }[subtype] ?? subtype}`;
}

/** Says which variant a request means. Subclasses say where its bytes come from. */
export abstract class VariantSelector {
  constructor(protected readonly settings: Settings) {}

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
      const bytes = await this.bytesOf(tag, picture, recipe, client);
      return { ...bytes, fileName: (name) => renamed(name, bytes.contentType) };
    };
    return { tag, variesByAccept: false, load };
  }

  protected abstract bytesOf(
    key: string,
    picture: Picture,
    recipe: Recipe,
    client: Client,
  ): Promise<VariantBytes>;
}
