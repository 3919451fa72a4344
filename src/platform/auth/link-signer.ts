import { createHmac, timingSafeEqual } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { InstallationRepository, LINK_KEY_CHANGED } from '../database/installation.repository.js';
import { RowCache } from '../database/row-cache.js';
import { Problem } from '../errors/problem.js';

/** What a link's signature covers of a file or a collection. */
export interface Linkable {
  id: string;
  renditionOf: string | null;
  linkSalt: string;
}

export interface LinkToken {
  token: string;
  /** Epoch milliseconds. */
  expiresAt: number;
}

const MAX_WINDOW_SECONDS = 300;

export const wrongLink = (): Problem =>
  new Problem('invalid_link', 'The link is wrong or was revoked. Ask for a new one.');

/** Signs the tokens that let one private file, with its variants and renditions, be read. */
@Injectable()
export class LinkSigner {
  private readonly key: RowCache<string>;

  constructor(
    private readonly database: Database,
    private readonly installation: InstallationRepository,
  ) {
    this.key = new RowCache(database.changes, { kind: LINK_KEY_CHANGED, maxBytes: 1024 });
  }

  /**
   * The expiry rounds up by at most a tenth of the lifetime, and five minutes, so that links made
   * close together are identical and browsers can cache them.
   */
  async sign(file: Linkable, expiresIn: number): Promise<LinkToken> {
    const window = Math.min(MAX_WINDOW_SECONDS, Math.max(1, Math.floor(expiresIn / 10)));
    const expiry = Math.ceil((Date.now() / 1000 + expiresIn) / window) * window;
    return { token: await this.tokenFor(file, String(expiry)), expiresAt: expiry * 1000 };
  }

  /** Gives the link's expiry in epoch milliseconds, or fails with `invalid_link`. */
  async verify(file: Linkable, token: string): Promise<number> {
    const expiry = token.split('.', 1)[0] ?? '';
    const [offered, expected] = [
      Buffer.from(token),
      Buffer.from(await this.tokenFor(file, expiry)),
    ];
    if (offered.length !== expected.length || !timingSafeEqual(offered, expected)) {
      throw wrongLink();
    }
    const expiresAt = Number(expiry) * 1000;
    if (expiresAt > Date.now()) return expiresAt;
    throw new Problem('invalid_link', 'The link has expired. Ask for a new one.');
  }

  /** Ends every link made so far. */
  async rotate(): Promise<void> {
    await this.database.write((tx) => this.installation.in(tx).replaceLinkKey());
  }

  /** The first part names the purpose, so that one kind of signature never passes as another. */
  async signature(...parts: string[]): Promise<string> {
    const key = await this.key.get(
      '',
      async () => (await this.installation.findOrCreate()).linkKey,
    );
    return createHmac('sha256', key).update(JSON.stringify(parts)).digest('base64url');
  }

  private async tokenFor(file: Linkable, expiry: string): Promise<string> {
    const subject = file.renditionOf ?? file.id;
    return `${expiry}.${await this.signature('read', subject, file.linkSalt, expiry)}`;
  }
}
