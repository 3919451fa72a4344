import { Injectable } from '@nestjs/common';
import { LinkSigner } from '../../platform/auth/link-signer.js';
import { PublicUrl } from '../../platform/config/public-url.js';
import { EmbedService } from '../../embed/embed.service.js';
import { playerKind, sourceOf } from '../../embed/player.js';
import { FileLookup } from '../../files/file-lookup.js';
import type { FileView } from '../../files/file-schemas.js';
import type { FileRow } from '../../files/file.entity.js';
import { canResize, hasPoster } from '../../variants/formats.js';
import { VariantsService } from '../../variants/variants.service.js';
import type { IconName } from '../markup/icons.js';

/** Long enough to watch a film, but no longer, since a link still works after signing out. */
const LINK_SECONDS = 4 * 3600;
const THUMBNAIL_WIDTH = 384;
const PREVIEW_WIDTH = 1200;
const SHOWN_AS_IS = /^image\/(svg\+xml|bmp|x-icon|vnd\.microsoft\.icon)$/;

export type Preview =
  | { kind: 'picture' | 'video' | 'audio' | 'pdf'; url: string; poster?: string | null }
  | { kind: 'none' };

export function symbolOf({ contentType }: FileView): IconName {
  const kind = (['image', 'video', 'audio'] as const).find((name) =>
    contentType.startsWith(`${name}/`),
  );
  return kind ?? (/^text\/|\/pdf$/.test(contentType) ? 'document' : 'file');
}

/** Addresses that show a file inside the console: relative to it, and signed if it is private. */
@Injectable()
export class Previews {
  constructor(
    private readonly publicUrl: PublicUrl,
    private readonly lookup: FileLookup,
    private readonly signer: LinkSigner,
    private readonly variants: VariantsService,
    private readonly embeds: EmbedService,
  ) {}

  async original(file: FileView): Promise<string> {
    const url = `..${file.versionedUrl.slice(this.publicUrl.base.length)}`;
    const row = file.visibility === 'private' && (await this.lookup.byId(file.id));
    return row ? `${url}&token=${(await this.signer.sign(row, LINK_SECONDS)).token}` : url;
  }

  async thumbnail(file: FileView): Promise<string | null> {
    return (await this.picture(file, THUMBNAIL_WIDTH)) ?? this.poster(file, THUMBNAIL_WIDTH);
  }

  async preview(file: FileView, row: FileRow): Promise<Preview> {
    const picture = await this.picture(file, PREVIEW_WIDTH);
    if (picture) return { kind: 'picture', url: picture };
    const [kind, url] = [playerKind(row), await this.original(file)];
    const source = kind && sourceOf({ ...row, url });
    const poster = await this.poster(file, PREVIEW_WIDTH);
    if (source) return { kind, url: source.url, poster };
    // In a frame, an attachment would start a download each time the page opens.
    const showsAsPdf = file.contentType === 'application/pdf' && file.disposition !== 'attachment';
    if (showsAsPdf) return { kind: 'pdf', url };
    return poster ? { kind: 'picture', url: poster } : { kind: 'none' };
  }

  private async poster(file: FileView, width: number): Promise<string | null> {
    const row = hasPoster(file.contentType) && (await this.lookup.byId(file.id));
    if (!row || !this.embeds.hasPoster(row)) return null;
    return `${await this.original(file)}&poster&width=${width}&format=webp`;
  }

  private async picture(file: FileView, width: number): Promise<string | null> {
    if (SHOWN_AS_IS.test(file.contentType)) return this.original(file);
    if (!canResize(file.contentType) || this.variants.widthsFor(file).length === 0) return null;
    return `${await this.original(file)}&width=${width}&format=webp`;
  }
}
