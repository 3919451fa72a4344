import type { IncomingMessage } from 'node:http';
import { Injectable } from '@nestjs/common';
import { Settings } from '../platform/config/settings.js';
import { charsetIn, UNKNOWN_CHARSET } from '../files/content/charset.js';
import type { FileRow } from '../files/file.entity.js';
import { FileUrls, versionOf } from '../files/file-urls.js';
import { InPlaceReader } from '../files/in-place-reader.js';
import { clientOf } from '../http/client.js';
import { isWeak } from '../http/etag.js';
import {
  DeferredRepresentation,
  type Presentation,
  Representation,
} from '../http/representation.js';
import { sourceOf } from '../variants/source-name.js';
import { parseVariantOptions } from '../variants/variant-options.js';
import { VariantSelector, type Picture, type Variant } from '../variants/variant-selector.js';
import { isProblem } from '../platform/errors/problem.js';
import type { FileContent } from './content/file-content.js';
import { inPlaceContent } from './content/in-place-content.js';
import { StoredContent } from './content/stored-content.js';
import type { Grant } from './file-access.js';
import { fileCachePolicy, type Versioning } from './file-cache-policy.js';
import { redirectTo } from './library/representations.js';
import { MediaStats } from './media-stats.js';
import { asksForWebVtt, PlayerFormats } from './player-formats.js';
import type { MaybePromise } from '../http/when-ready.js';

const OPTION_NAMES = new Set(
  'token download v width w quality q format preset poster page playable'.split(' '),
);

/** A request for a file that has passed the access check. */
export interface FileRequest {
  file: FileRow;
  grant: Grant;
  /** Without the parameters that belong to an alias. `null` when none is left. */
  query: URLSearchParams | null;
  incoming: IncomingMessage;
  /** Ignores picture options that would be refused: an old server may have had others. */
  lenient: boolean;
}

/** A file's own bytes, as opposed to something made from them. */
export class PlainRepresentation extends Representation {
  declare readonly content: FileContent;
}

/** Turns a file and the options in its URL into a representation. */
@Injectable()
export class FilePresenter {
  /** The answer without options is cached for each row, and is freed with the row. */
  private readonly plain = new WeakMap<FileRow, Representation>();

  constructor(
    private readonly settings: Settings,
    private readonly stored: StoredContent,
    private readonly inPlace: InPlaceReader,
    private readonly variants: VariantSelector,
    private readonly playerFormats: PlayerFormats,
    private readonly urls: FileUrls,
    private readonly stats: MediaStats,
  ) {}

  present(request: FileRequest): MaybePromise<Representation> {
    const { file, grant, query } = request;
    if (file.blobKey === null) return this.presentInPlace(request);
    if (query || grant.kind !== 'public') {
      return this.represent(request, this.stored.of(file, file.blobKey));
    }
    let representation = this.plain.get(file);
    if (!representation) {
      representation = this.represent(request, this.stored.of(file, file.blobKey));
      this.plain.set(file, representation);
    }
    return representation;
  }

  /** A 301 to the file's own address, with the options that will work there. */
  redirect({ file, grant, query, lenient }: FileRequest): Representation {
    const kept = new URLSearchParams();
    for (const [name, value] of query ?? []) {
      if (!OPTION_NAMES.has(name) || kept.has(name)) continue;
      kept.set(name, value);
      if (lenient && !asksForWebVtt(kept) && this.refuses(kept)) kept.delete(name);
    }
    const location = this.urls.url(file) + (kept.size > 0 ? `?${kept.toString()}` : '');
    const policy = fileCachePolicy(grant, file.maxAge ?? this.settings.maxAge, 'none');
    return redirectTo(location, { ...policy, status: 301, cors: true });
  }

  private refuses(query: URLSearchParams): boolean {
    try {
      parseVariantOptions(query, this.settings);
      return false;
    } catch (error) {
      if (isProblem(error, 'invalid_variant')) return true;
      throw error;
    }
  }

  private async presentInPlace(request: FileRequest): Promise<Representation> {
    const content = await inPlaceContent(this.inPlace, request.file);
    try {
      return this.represent(request, content);
    } catch (error) {
      content.release?.();
      throw error;
    }
  }

  private represent(request: FileRequest, content: FileContent): Representation {
    const { file, grant, query } = request;
    const lifetime = file.maxAge ?? this.settings.maxAge;
    const presentation: Presentation = {
      type: withCharset(file.contentType),
      name: file.name,
      disposition: query?.has('download') ? 'attachment' : (file.disposition ?? undefined),
      cors: true,
      onSent: this.stats.countSent,
      ...fileCachePolicy(grant, lifetime, versioning(request, content)),
    };
    const forPlayer = this.playerFormats.represent(request, content, presentation);
    if (forPlayer) return forPlayer;
    const variant = this.variantOf(request, content);
    if (!variant) return new PlainRepresentation(content, presentation);

    // Rendering may have to queue, and opens the original again when its turn comes.
    content.release?.();
    return representVariant(variant, request, content, presentation);
  }

  private variantOf(request: FileRequest, content: FileContent): Variant | null {
    const { file, query, incoming, lenient } = request;
    if (!query) return null;
    const picture = pictureOf(file, content);
    return this.variants.select(picture, query, incoming.headers.accept, { lenient });
  }
}

export function pictureOf(file: FileRow, content: FileContent): Picture {
  return {
    contentKey: content.version,
    source: sourceOf(file),
    contentType: file.contentType,
    size: content.size,
    width: file.width,
    height: file.height,
    open: async () => content.open(),
    isUnchanged: (fd) => Promise.resolve(content.isUnchanged?.(fd) ?? true),
  };
}

function versioning({ file, query }: FileRequest, { etag }: FileContent): Versioning {
  const asked = query?.get('v') ?? null;
  if (asked === null) return 'none';
  if (asked !== versionOf(file) || isWeak(etag)) return 'stale';
  // An in-place file can change at any time, so it is never marked immutable.
  return file.blobKey === null ? 'none' : 'fixed';
}

function representVariant(
  variant: Variant,
  { file, incoming }: FileRequest,
  original: FileContent,
  base: Presentation,
): Representation {
  const etag = `${isWeak(original.etag) ? 'W/' : ''}"${variant.tag}"`;
  const validators = { etag, lastModified: original.lastModified };
  const presentation = { ...base, vary: variant.variesByAccept ? 'Accept' : undefined };
  return new DeferredRepresentation(validators, presentation, async () => {
    const made = await variant.load(clientOf(incoming));
    return new Representation(
      { ...validators, size: made.size, open: () => made.open() },
      { ...presentation, type: made.contentType, name: made.fileName(file.name) },
    );
  });
}

/** Browsers guess a legacy encoding for text that names none. */
function withCharset(type: string): string {
  if (charsetIn(type) === UNKNOWN_CHARSET) return type.replace(/;.*/s, '');
  return type.startsWith('text/') && !/;\s*charset=/i.test(type) ? `${type}; charset=utf-8` : type;
}
