import { Injectable } from '@nestjs/common';
import { isoTime } from '../platform/api/fields.js';
import { DEFAULT_LINK_SECONDS, type Link } from '../platform/auth/link-schemas.js';
import { LinkSigner, type Linkable } from '../platform/auth/link-signer.js';
import { PublicUrl } from '../platform/config/public-url.js';
import type { CollectionRow } from './collection.entity.js';

/** No file's id has a colon, so a link to one never passes for the other. */
const linkable = ({ id, linkSalt }: CollectionRow, revision: string): Linkable => ({
  id: `collection:${id}:${revision}`,
  renditionOf: null,
  linkSalt,
});

/** Revoking the links of either ends it. */
const linkablePlaylist = (collection: CollectionRow, playlist: Linkable): Linkable => ({
  id: `playlist:${collection.id}:${playlist.id}`,
  renditionOf: null,
  linkSalt: `${collection.linkSalt}:${playlist.linkSalt}`,
});

/** A link to one playlist has the playlist's id after the expiry and the signature. */
export const playlistIdIn = (token: string): string | undefined =>
  /^[^.]*\.[^.]*\.(.+)$/.exec(token)?.[1];

/**
 * A link's token is part of the path, so that it carries over to relative URLs. It starts with the
 * collection's revision, since it must not open what an ingest adds later.
 */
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
    const revision = String(collection.revision);
    const { token, expiresAt } = await this.signer.sign(linkable(collection, revision), expiresIn);
    return { url: this.url(collection.id, `${revision}-${token}`), expiresAt: isoTime(expiresAt) };
  }

  /** A base under which only the playlist, and the files that it refers to, are opened. */
  async createForPlaylist(
    collection: CollectionRow,
    playlist: Linkable,
    expiresIn = DEFAULT_LINK_SECONDS,
  ): Promise<Link> {
    const subject = linkablePlaylist(collection, playlist);
    const { token, expiresAt } = await this.signer.sign(subject, expiresIn);
    const url = this.url(collection.id, `${token}.${playlist.id}`);
    return { url, expiresAt: isoTime(expiresAt) };
  }

  /** Gives the expiry, as `verify` does. `playlist` is the file that the token names. */
  verifyForPlaylist(collection: CollectionRow, playlist: Linkable, token: string): Promise<number> {
    const signed = token.slice(0, -playlist.id.length - 1);
    return this.signer.verify(linkablePlaylist(collection, playlist), signed);
  }

  /** Fails with `invalid_link`. The expiry is in epoch milliseconds. */
  async verify(
    collection: CollectionRow,
    token: string,
  ): Promise<{ expiresAt: number; revision: number }> {
    const [revision = '', ...signed] = token.split('-');
    const expiresAt = await this.signer.verify(linkable(collection, revision), signed.join('-'));
    return { expiresAt, revision: Number(revision) };
  }
}
