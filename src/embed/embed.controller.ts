import { Body, Delete, Get, HttpCode, Param, Post, Query } from '@nestjs/common';
import { ApiController } from '../platform/auth/api-controller.js';
import {
  checkEmbedLifetime,
  linkRequest,
  linkSchema,
  type Link,
  type LinkRequest,
} from '../platform/auth/link-schemas.js';
import { NeedsScope } from '../platform/auth/needs-scope.js';
import { CurrentCaller } from '../platform/auth/request-caller.js';
import type { Caller } from '../platform/auth/scopes.js';
import { AllowLinkToken } from '../platform/auth/token.guard.js';
import { Documented } from '../platform/api/openapi.js';
import { FilesService } from '../files/files.service.js';
import { embedQuery, embedSchema, type Embed, type EmbedOptions } from './embed-schemas.js';
import { EmbedService } from './embed.service.js';
import { LinksService } from './links.service.js';

@ApiController('files/:id', 'Embedding')
export class EmbedController {
  constructor(
    private readonly files: FilesService,
    private readonly links: LinksService,
    private readonly embeds: EmbedService,
  ) {}

  @Post('links')
  @NeedsScope('edit')
  @AllowLinkToken()
  @Documented('Make an expiring link to a file and its variants', 201, linkSchema)
  async createLink(
    @Param('id') id: string,
    @Body({ schema: linkRequest }) { expiresIn }: LinkRequest,
  ): Promise<Link> {
    return this.links.create(await this.files.get(id), expiresIn);
  }

  @Delete('links')
  @NeedsScope('edit')
  @HttpCode(204)
  @Documented("Revoke a file's links, but not those of its collections", 204)
  revokeLinks(@Param('id') id: string): Promise<void> {
    return this.links.revoke(id);
  }

  @Get('embed')
  @NeedsScope('read')
  @AllowLinkToken()
  @Documented('Get the markup that shows a file in a page', 200, embedSchema)
  async embed(
    @Param('id') id: string,
    @Query({ schema: embedQuery }) options: EmbedOptions,
    @CurrentCaller() caller: Caller,
  ): Promise<Embed> {
    checkEmbedLifetime(caller, options.expiresIn);
    return this.embeds.embed(await this.files.get(id), options);
  }
}
