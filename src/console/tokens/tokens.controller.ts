import { Get, Param, Post, Query } from '@nestjs/common';
import { invalidRequest, parseFields } from '../../platform/api/fields.js';
import { NamedTokens } from '../../platform/auth/named-tokens.js';
import { tokenRequest, type TokenRequest } from '../../platform/auth/token-schemas.js';
import { byteSize } from '../../platform/config/parsers.js';
import { errorMessage } from '../../platform/errors/problem.js';
import type { FormState } from '../markup/fields.js';
import type { View } from '../markup/layout.js';
import { ConsoleController } from '../requests/console-controller.js';
import type { Form, Values } from '../requests/form.js';
import { invalidForm } from '../requests/invalid-form.js';
import { pageQuery, pagerOf, ROWS_PER_PAGE, type PageQuery } from '../requests/paging.js';
import { redirect, type Reply } from '../requests/reply.js';
import { PostedForm } from '../requests/request-state.js';
import { askToRevokeToken, newTokenView, tokensView } from './tokens.view.js';

const FIELDS = ['name', 'scope', 'expiresIn', 'maxBytes', 'visibility'] as const;

@ConsoleController('tokens')
export class TokenPagesController {
  constructor(private readonly tokens: NamedTokens) {}

  @Get()
  list(@Query({ schema: pageQuery }) query: PageQuery): Promise<Reply> {
    return this.listPage(query, { values: {}, errors: {} });
  }

  /** It answers with the secret and does not redirect, so that no address ever holds it. */
  @Post()
  async create(@PostedForm() { values }: Form): Promise<Reply> {
    try {
      return newTokenView(await this.tokens.create(requestFrom(values)));
    } catch (error) {
      const refusal = invalidForm(error, values, FIELDS);
      return { ...(await this.listPage({}, refusal)), status: refusal.status };
    }
  }

  @Get(':id/revoke')
  async confirmRevoking(@Param('id') id: string): Promise<Reply> {
    return askToRevokeToken(await this.tokens.get(id));
  }

  @Post(':id/revoke')
  async revoke(@Param('id') id: string): Promise<Reply> {
    await this.tokens.revoke(id);
    return redirect('tokens', 'token-revoked');
  }

  private async listPage(query: PageQuery, form: FormState): Promise<View> {
    const page = await this.tokens.list({ ...query, limit: ROWS_PER_PAGE });
    return tokensView(page.items, pagerOf('tokens', query, page), form);
  }
}

function requestFrom({ name, scope, expiresIn, maxBytes, visibility }: Values): TokenRequest {
  return parseFields(tokenRequest, {
    name,
    scope,
    ...(expiresIn && { expiresIn: Number(expiresIn) }),
    ...(maxBytes?.trim() && { maxBytes: sizeFrom(maxBytes.trim()) }),
    ...(visibility && { visibility }),
  });
}

function sizeFrom(text: string): number {
  try {
    return byteSize(text);
  } catch (error) {
    throw invalidRequest([{ path: ['maxBytes'], message: errorMessage(error) }]);
  }
}
