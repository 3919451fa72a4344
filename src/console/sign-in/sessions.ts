import { createHmac, randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Tokens } from '../../platform/auth/tokens.js';
import { Database } from '../../platform/database/database.js';
import { ConsoleRepository } from '../console.repository.js';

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
    private readonly records: ConsoleRepository,
    private readonly tokens: Tokens,
  ) {}

  start(): Promise<Issued> {
    return this.issue('session', SESSION_SECONDS);
  }

  async find(secret: string): Promise<Session | null> {
    if (secret === '' || !(await this.records.hasSignIn(this.digest('session', secret))))
      return null;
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
    return (await this.records.hasSignIn(digest)) && this.remove(digest);
  }

  private async issue(kind: 'session' | 'link', seconds: number): Promise<Issued> {
    const secret = randomBytes(32).toString('base64url');
    const expiresAt = Date.now() + seconds * 1000;
    const signIn = { digest: this.digest(kind, secret), expiresAt };
    await this.database.write((tx) => this.records.in(tx).addSignIn(signIn));
    return { secret, expiresAt };
  }

  private remove(digest: string): Promise<boolean> {
    return this.database.write((tx) => this.records.in(tx).deleteSignIn(digest));
  }

  private digest(purpose: 'session' | 'link' | 'csrf', secret: string): string {
    return createHmac('sha256', this.tokens.admin)
      .update(`${purpose}:${secret}`)
      .digest('base64url');
  }
}
