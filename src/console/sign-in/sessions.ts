import { createHmac, randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Tokens } from '../../platform/auth/tokens.js';
import { Database } from '../../platform/database/database.js';
import { SignInRow } from './sign-in.entity.js';

export const SESSION_SECONDS = 12 * 60 * 60;
const LINK_SECONDS = 15 * 60;

export interface Session {
  secret: string;
  csrfToken: string;
}

export interface Issued {
  secret: string;
  expiresAt: number;
}

/** Sessions and one-time links. They are kept in the database, so every node agrees on them. */
@Injectable()
export class Sessions {
  constructor(
    private readonly database: Database,
    private readonly tokens: Tokens,
  ) {}

  start(): Promise<Issued> {
    return this.issue('session', SESSION_SECONDS);
  }

  async find(secret: string): Promise<Session | null> {
    if (secret === '' || !(await this.isValid(this.digest('session', secret)))) return null;
    return { secret, csrfToken: this.digest('csrf', secret) };
  }

  async end(secret: string): Promise<void> {
    await this.remove(this.digest('session', secret));
  }

  makeLink(): Promise<Issued> {
    return this.issue('link', LINK_SECONDS);
  }

  /** True only once for each link. It reads first, so that a wrong guess costs no write. */
  async useLink(secret: string): Promise<boolean> {
    const digest = this.digest('link', secret);
    return (await this.isValid(digest)) && this.remove(digest);
  }

  private async issue(kind: 'session' | 'link', seconds: number): Promise<Issued> {
    const secret = randomBytes(32).toString('base64url');
    const expiresAt = Date.now() + seconds * 1000;
    await this.database.write(async (tx) => {
      await tx.run('DELETE FROM sign_ins WHERE expires_at <= ?', [Date.now()]);
      await tx.insert(SignInRow, [{ digest: this.digest(kind, secret), expiresAt }]);
    });
    return { secret, expiresAt };
  }

  private async isValid(digest: string): Promise<boolean> {
    const row = await this.database.read.first(SignInRow, 'WHERE digest = ?', [digest]);
    return row !== null && row.expiresAt > Date.now();
  }

  private async remove(digest: string): Promise<boolean> {
    const sql = 'DELETE FROM sign_ins WHERE digest = ?';
    return (await this.database.write((tx) => tx.run(sql, [digest]))) > 0;
  }

  private digest(purpose: 'session' | 'link' | 'csrf', secret: string): string {
    return createHmac('sha256', this.tokens.admin)
      .update(`${purpose}:${secret}`)
      .digest('base64url');
  }
}
