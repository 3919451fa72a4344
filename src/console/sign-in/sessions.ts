import { createHmac, randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Callers } from '../../platform/auth/callers.js';
import type { Caller } from '../../platform/auth/scopes.js';
import { Tokens } from '../../platform/auth/tokens.js';
import { Database } from '../../platform/database/database.js';
import { ConsoleRepository } from '../console.repository.js';

export const SESSION_SECONDS = 12 * 60 * 60;
const LINK_SECONDS = 15 * 60;

export interface Session {
  secret: string;
  csrfToken: string;
  caller: Caller;
  uploadAs: Caller['visibility'];
}

export interface Issued {
  secret: string;
  expiresAt: number;
}

/**
 * Sessions and one-time links. They are kept in the database, so every node agrees on them. Each
 * ends with the token that it was made with.
 */
@Injectable()
export class Sessions {
  constructor(
    private readonly database: Database,
    private readonly records: ConsoleRepository,
    private readonly tokens: Tokens,
    private readonly callers: Callers,
  ) {}

  start(caller: Caller): Promise<Issued> {
    return this.issue('session', SESSION_SECONDS, caller);
  }

  async find(secret: string): Promise<Session | null> {
    const signIn = secret === '' ? null : await this.records.signIn(this.digest('session', secret));
    const caller = signIn && (await this.callers.byId(signIn.tokenId));
    if (!caller) return null;
    return { secret, csrfToken: this.digest('csrf', secret), caller, uploadAs: signIn.uploadAs };
  }

  async rememberUploadAs(session: Session, uploadAs: Session['uploadAs']): Promise<void> {
    if (uploadAs === session.uploadAs) return;
    const digest = this.digest('session', session.secret);
    await this.database.write((tx) => this.records.in(tx).setUploadAs(digest, uploadAs));
  }

  async end(secret: string): Promise<void> {
    await this.remove(this.digest('session', secret));
  }

  makeLink(caller: Caller): Promise<Issued> {
    return this.issue('link', LINK_SECONDS, caller);
  }

  /** Gives a link's maker, only once. It reads first, so that a wrong guess costs no write. */
  async useLink(secret: string): Promise<Caller | null> {
    const digest = this.digest('link', secret);
    const caller = await this.callerOf(digest);
    return caller && (await this.remove(digest)) ? caller : null;
  }

  private async callerOf(digest: string): Promise<Caller | null> {
    const signIn = await this.records.signIn(digest);
    return signIn && this.callers.byId(signIn.tokenId);
  }

  private async issue(kind: 'session' | 'link', seconds: number, caller: Caller): Promise<Issued> {
    const secret = randomBytes(32).toString('base64url');
    const expiresAt = Date.now() + seconds * 1000;
    const signIn = {
      digest: this.digest(kind, secret),
      expiresAt,
      tokenId: caller.id,
      uploadAs: null,
    };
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
