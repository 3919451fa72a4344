import { Injectable } from '@nestjs/common';
import { isoTime } from '../api/fields.js';
import { pageOf, type Page, type Paging } from '../api/paging.js';
import { Database } from '../database/database.js';
import { randomId } from '../database/keys.js';
import { Problem } from '../errors/problem.js';
import type { NewToken, TokenRequest, TokenView } from './token-schemas.js';
import { digestOf, newSecret } from './token-secret.js';
import type { TokenRow } from './token.entity.js';
import { TokensRepository } from './tokens.repository.js';

/** Long enough to see why a program stopped. A site may make one token for every visitor. */
const EXPIRED_KEPT_MS = 7 * 24 * 60 * 60 * 1000;

/** Makes, lists and revokes the tokens that are kept in the database. */
@Injectable()
export class NamedTokens {
  constructor(
    private readonly database: Database,
    private readonly tokens: TokensRepository,
  ) {}

  async create({ name, scope, expiresIn, maxBytes, visibility }: TokenRequest): Promise<NewToken> {
    const [token, now] = [newSecret(), Date.now()];
    const row = {
      id: randomId(),
      digest: digestOf(token),
      name,
      scope,
      maxBytes: maxBytes ?? null,
      visibility: visibility ?? null,
      createdAt: now,
      expiresAt: expiresIn === undefined ? null : now + expiresIn * 1000,
    };
    await this.database.write(async (tx) => {
      await this.tokens.in(tx).deleteExpiredBefore(now - EXPIRED_KEPT_MS);
      await this.tokens.in(tx).insert(row);
    });
    return { ...viewOf(row), token };
  }

  async list({ limit, cursor = Number.MAX_SAFE_INTEGER }: Paging): Promise<Page<TokenView>> {
    const rows = await this.tokens.page(cursor, limit + 1);
    const { items, nextCursor } = pageOf(rows, limit, ({ seq }) => seq);
    return { items: items.map(viewOf), nextCursor };
  }

  async get(id: string): Promise<TokenView> {
    const row = await this.tokens.byId(id);
    if (!row) throw tokenNotFound();
    return viewOf(row);
  }

  async revoke(id: string): Promise<void> {
    if (!(await this.database.write((tx) => this.tokens.in(tx).delete(id)))) throw tokenNotFound();
  }
}

const tokenNotFound = (): Problem =>
  new Problem('not_found', 'No token has this id. It may have been revoked already.');

function viewOf(row: Omit<TokenRow, 'seq'>): TokenView {
  const { id, name, scope, maxBytes, visibility, createdAt, expiresAt } = row;
  return {
    id,
    name,
    scope,
    maxBytes,
    visibility,
    createdAt: isoTime(createdAt),
    expiresAt: expiresAt === null ? null : isoTime(expiresAt),
  };
}
