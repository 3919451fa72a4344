import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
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

type Owner = Pick<Caller, 'id'>;

type Purpose = 'session' | 'link' | 'csrf' | 'owner' | 'key';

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
    const csrfToken = this.csrfToken(this.digest('csrf', secret), caller);
    return { secret, csrfToken, caller, uploadAs: signIn.uploadAs };
  }

  async rememberUploadAs(session: Session, uploadAs: Session['uploadAs']): Promise<void> {
    if (uploadAs === session.uploadAs) return;
    const digest = this.digest('session', session.secret);
    await this.database.write((tx) => this.records.in(tx).setUploadAs(digest, uploadAs));
  }

  /** Whom a CSRF token was made for, even if its session has ended. `null` if it is not ours. */
  ownerOf(csrfToken: string): Owner | null {
    const [nonce = '', id = ''] = csrfToken.split('.');
    const owner = { id: id || null };
    return isSameSecret(csrfToken, this.csrfToken(nonce, owner)) ? owner : null;
  }

  /** 256 bits that every session of one token shares. */
  keyOf({ id }: Owner): Buffer {
    return Buffer.from(this.digest('key', id ?? ''), 'base64url');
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

  private csrfToken(nonce: string, { id }: Owner): string {
    const claim = `${nonce}.${id ?? ''}`;
    return `${claim}.${this.digest('owner', claim)}`;
  }

  private digest(purpose: Purpose, secret: string): string {
    return createHmac('sha256', this.tokens.admin)
      .update(`${purpose}:${secret}`)
      .digest('base64url');
  }
}

export function isSameSecret(offered: string, expected: string): boolean {
  const [a, b] = [Buffer.from(offered), Buffer.from(expected)];
  return a.length === b.length && timingSafeEqual(a, b);
}
