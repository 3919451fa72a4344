import { Injectable } from '@nestjs/common';
import { isoTime } from '../platform/api/fields.js';
import { DEFAULT_LINK_SECONDS, type Link } from '../platform/auth/link-schemas.js';
import { LinkSigner, type Linkable } from '../platform/auth/link-signer.js';
import { PublicUrl } from '../platform/config/public-url.js';
import type { CollectionRow } from './collection.entity.js';

/** No file's id has a colon, so a link to one never passes for the other. */
const linkable = ({ id, linkSalt }: CollectionRow): Linkable => ({
  id: `collection:${id}`,
  renditionOf: null,
  linkSalt,
});

/** A link's token is part of the path, so that it carries over to relative URLs. */
@Injectable()
export class CollectionLinks {
  constructor(
    private readonly signer: LinkSigner,
    private readonly publicUrl: PublicUrl,
  ) {}

  url(id: string, token?: string): string {
    return `${this.publicUrl.base}/collections/${id}${token === undefined ? '' : `.${token}`}`;
  }

  async create(collection: CollectionRow, expiresIn = DEFAULT_LINK_SECONDS): Promise<Link> {
    const { token, expiresAt } = await this.signer.sign(linkable(collection), expiresIn);
    return { url: this.url(collection.id, token), expiresAt: isoTime(expiresAt) };
  }

  /** Gives the link's expiry in epoch milliseconds, or fails with `invalid_link`. */
  verify(collection: CollectionRow, token: string): Promise<number> {
    return this.signer.verify(linkable(collection), token);
  }
}
