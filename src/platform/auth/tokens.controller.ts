import { Body, Delete, Get, HttpCode, Param, Post, Query, Res } from '@nestjs/common';
import type { Response } from 'express';
import { fieldColumns, listFormatQuery, sendList, type ListFormat } from '../api/lists.js';
import { Documented } from '../api/openapi.js';
import { pageSchema } from '../api/paging.js';
import { PublicUrl } from '../config/public-url.js';
import { ApiController } from './api-controller.js';
import { NamedTokens } from './named-tokens.js';
import {
  newTokenSchema,
  tokenRequest,
  tokenSchema,
  type NewToken,
  type TokenRequest,
  type TokenView,
} from './token-schemas.js';

const tokensCsv = {
  name: 'tokens.csv',
  columns: fieldColumns('id', 'name', 'scope', 'maxBytes', 'visibility', 'createdAt', 'expiresAt'),
};

@ApiController('tokens', 'Tokens')
export class TokensController {
  constructor(
    private readonly tokens: NamedTokens,
    private readonly publicUrl: PublicUrl,
  ) {}

  @Post()
  @Documented('Make a token, and give its secret once', 201, newTokenSchema)
  async create(
    @Body({ schema: tokenRequest }) request: TokenRequest,
    @Res({ passthrough: true }) response: Response,
  ): Promise<NewToken> {
    const token = await this.tokens.create(request);
    response.setHeader('Location', `${this.publicUrl.prefix}/api/tokens/${token.id}`);
    return token;
  }

  @Get()
  @Documented('List tokens without their secrets, newest first', 200, pageSchema(tokenSchema))
  list(
    @Query({ schema: listFormatQuery }) query: ListFormat,
    @Res() response: Response,
  ): Promise<void> {
    return sendList(response, query, tokensCsv, (paging) => this.tokens.list(paging));
  }

  @Get(':id')
  @Documented('Describe a token', 200, tokenSchema)
  show(@Param('id') id: string): Promise<TokenView> {
    return this.tokens.get(id);
  }

  @Delete(':id')
  @HttpCode(204)
  @Documented('Revoke a token, and end its console sessions', 204)
  revoke(@Param('id') id: string): Promise<void> {
    return this.tokens.revoke(id);
  }
}
