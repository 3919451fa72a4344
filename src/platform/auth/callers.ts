import { Injectable } from '@nestjs/common';
import type { Caller } from './scopes.js';
import { digestOf, looksLikeSecret } from './token-secret.js';
import type { TokenRow } from './token.entity.js';
import { Tokens, type Role } from './tokens.js';
import { TokensRepository } from './tokens.repository.js';

const unlimited = { id: null, maxBytes: null, visibility: null };

const CONFIGURED: Record<Role, Caller> = {
  admin: { ...unlimited, name: 'STOWAGE_TOKEN', scope: 'admin' },
  link: { ...unlimited, name: 'STOWAGE_LINK_TOKEN', scope: 'link' },
};

/**
 * Finds whose a token is. One that is unknown, expired or revoked gives `null`. Nothing is cached,
 * so a revocation holds on every node at once.
 */
@Injectable()
export class Callers {
  constructor(
    private readonly configured: Tokens,
    private readonly named: TokensRepository,
  ) {}

  async bySecret(secret: string): Promise<Caller | null> {
    const role = this.configured.roleOf(secret);
    if (role) return CONFIGURED[role];
    return looksLikeSecret(secret) ? callerOf(await this.named.byDigest(digestOf(secret))) : null;
  }

  byHeader(authorization: string | undefined): Promise<Caller | null> {
    return this.bySecret(/^Bearer +(\S+) *$/i.exec(authorization ?? '')?.[1] ?? '');
  }

  /** For a session, which remembers its token. `null` stands for the administrator's. */
  async byId(id: string | null): Promise<Caller | null> {
    return id === null ? CONFIGURED.admin : callerOf(await this.named.byId(id));
  }
}

function callerOf(row: TokenRow | null): Caller | null {
  if (!row || (row.expiresAt !== null && row.expiresAt <= Date.now())) return null;
  const { id, name, scope, maxBytes, visibility } = row;
  return { id, name, scope, maxBytes, visibility };
}
