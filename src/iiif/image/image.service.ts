import type { IncomingMessage } from 'node:http';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { pictureSizeAt, type PictureSize } from '../../files/content/picture-size.js';
import type { FileRow } from '../../files/file.entity.js';
import { InPlaceFiles } from '../../files/in-place-files.js';
import type { CachePolicy } from '../../http/cache-policy.js';
import { clientOf } from '../../http/client.js';
import { isWeak } from '../../http/etag.js';
import { DeferredRepresentation, Representation } from '../../http/representation.js';
import type { FileContent } from '../../media/content/file-content.js';
import { inPlaceContent } from '../../media/content/in-place-content.js';
import { StoredContent } from '../../media/content/stored-content.js';
import type { Grant } from '../../media/file-access.js';
import { fileCachePolicy } from '../../media/file-cache-policy.js';
import { pictureOf } from '../../media/file-presenter.js';
import { fromBuffer, redirectTo } from '../../media/library/representations.js';
import { MediaStats } from '../../media/media-stats.js';
import { Settings } from '../../platform/config/settings.js';
import { Problem } from '../../platform/errors/problem.js';
import { closeSource, readRange } from '../../platform/storage/read-bytes.js';
import { canResize } from '../../variants/formats.js';
import { PictureViews } from '../../variants/pyramid/picture-views.js';
import { tooLarge, unreadable } from '../../variants/refusals.js';
import { VariantsService } from '../../variants/variants.service.js';
import { jsonLd } from '../json-ld.js';
import { IMAGE_CONTEXT, IMAGE_PROFILE, imageInfo } from './image-info.js';
import { canonicalPath, parseImageRequest } from './image-request.js';
import { sizeOfPage } from './pages.js';

/** A request to one file's image service that has passed the access check. */
export interface ImageRequest {
  file: FileRow;
  /** Counted from 1. */
  page: number;
  grant: Grant;
  /** The service's URL, with whatever lets this client in. */
  url: string;
  /** What follows that URL, decoded. */
  segments: string[];
  incoming: IncomingMessage;
}

/** The IIIF Image API 3.0, at level 2. */
@Injectable()
export class ImageService {
  /** By version, for pictures whose row has no size or an outdated one. */
  private readonly sizes = new LRUCache<string, PictureSize>({ max: 1000 });

  constructor(
    private readonly settings: Settings,
    private readonly stored: StoredContent,
    private readonly inPlace: InPlaceFiles,
    private readonly variants: VariantsService,
    private readonly views: PictureViews,
    private readonly stats: MediaStats,
  ) {}

  async answer(request: ImageRequest): Promise<Representation> {
    const { file, page, grant, url, segments, incoming } = request;
    const policy = fileCachePolicy(grant, file.maxAge ?? this.settings.maxAge, 'none');
    if (!canResize(file.contentType)) {
      const detail = `A file of the type ${file.contentType} has no image service. Request it under /media.`;
      throw new Problem('not_found', detail);
    }
    const laterSize = page > 1 ? sizeOfPage(file, page) : null;
    if (laterSize === undefined)
      throw new Problem('not_found', `Page ${page} of this file has no image service.`);
    if (segments.length === 0) {
      return redirectTo(`${url}/info.json`, { ...policy, status: 303, cors: true });
    }

    const content = await this.contentOf(file);
    const size = await Promise.resolve(laterSize ?? this.sizeOf(file, content)).finally(() =>
      content.release?.(),
    );
    if (this.variants.widthsFor({ ...size, size: content.size }).length === 0) {
      const extent = `${size.width} × ${size.height} pixels in ${content.size} bytes`;
      throw tooLarge(`The picture has ${extent}, which is past the limits for resizing.`);
    }
    if (segments.length > 1) return this.image(request, content, size, policy);
    const info = JSON.stringify(imageInfo(url, size, this.settings.iiifMaxSide));
    const presentation = { ...policy, ...jsonLd(IMAGE_CONTEXT, incoming.headers.accept) };
    return fromBuffer(Buffer.from(info), { ...presentation, compress: false });
  }

  private image(
    { file, page, url, segments, incoming }: ImageRequest,
    content: FileContent,
    size: PictureSize,
    policy: CachePolicy,
  ): Representation {
    const { iiifMaxSide } = this.settings;
    const view = parseImageRequest(segments, size, iiifMaxSide);
    const planned = this.views.plan(
      { ...pictureOf(file, content), ...size, ...(page > 1 && { page }) },
      view,
    );
    const etag = `${isWeak(content.etag) ? 'W/' : ''}"${planned.tag}"`;
    const validators = { etag, lastModified: content.lastModified };
    const canonical = `${url}/${canonicalPath(view, size, iiifMaxSide)}`;
    const presentation = {
      ...policy,
      type: `image/${view.format}`,
      cors: true,
      onSent: this.stats.countSent,
      headers: { Link: `<${canonical}>;rel="canonical", <${IMAGE_PROFILE}>;rel="profile"` },
    };
    return new DeferredRepresentation(validators, presentation, async () => {
      const made = await planned.load(clientOf(incoming));
      const bytes = { ...validators, size: made.size, open: () => made.open() };
      return new Representation(bytes, presentation);
    });
  }

  private async contentOf(file: FileRow): Promise<FileContent> {
    if (file.blobKey === null) return inPlaceContent(this.inPlace, file);
    return this.stored.of(file, file.blobKey);
  }

  private async sizeOf({ width, height }: FileRow, content: FileContent): Promise<PictureSize> {
    // A weak tag means that the bytes in place are no longer the registered ones.
    if (width !== null && height !== null && !isWeak(content.etag)) return { width, height };
    const known = this.sizes.get(content.version);
    if (known) return known;
    const source = await content.open();
    const size = await pictureSizeAt(
      (position, length) => readRange(source, position, length),
      content.size,
    ).finally(() => closeSource(source));
    if (!size) throw unreadable('its width and height cannot be found');
    this.sizes.set(content.version, size);
    return size;
  }
}
