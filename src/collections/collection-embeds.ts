import { Injectable } from '@nestjs/common';
import { CollectionLinks } from './collection-links.js';
import type { CollectionEmbed, EmbedOptions } from './collection-schemas.js';
import type { Collection } from './collection.entity.js';
import { ContentsRepository } from './contents.repository.js';

const attribute = (text: string): string =>
  text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

@Injectable()
export class CollectionEmbeds {
  constructor(
    private readonly contents: ContentsRepository,
    private readonly links: CollectionLinks,
  ) {}

  /** A link opens every private file, so a collection with public ones gets none unasked. */
  async embed(collection: Collection, options: EmbedOptions = {}): Promise<CollectionEmbed> {
    const needsLink = options.link ?? !(await this.contents.hasPublicFile(collection.version));
    const { url, expiresAt } = needsLink
      ? await this.links.create(collection, options.expiresIn)
      : { url: this.links.url(collection.id), expiresAt: null };
    const html = `<iframe src="${attribute(url)}" title="${attribute(collection.title)}" width="100%" height="600" loading="lazy" allowfullscreen></iframe>`;
    return { html, url, expiresAt };
  }
}
