import { Get, Query, Res } from '@nestjs/common';
import type { Response } from 'express';
import { z } from 'zod';
import { ApiController } from '../../platform/auth/api-controller.js';
import { sendCsv, sendText } from '../../platform/api/downloads.js';
import { Documented } from '../../platform/api/openapi.js';
import { pageSchema, pagingFields } from '../../platform/api/paging.js';
import { NeedsScope } from '../../platform/auth/needs-scope.js';
import { aliasSchema } from '../file-schemas.js';
import { aliasesCsv, AliasListing } from './alias-listing.js';
import { nginxMap } from './nginx-map.js';

const listQuery = z.strictObject({
  ...pagingFields,
  format: z.enum(['json', 'csv', 'nginx']).default('json').describe('csv and nginx are not paged'),
});

const viewSchema = aliasSchema.extend({ fileId: z.string(), url: z.string() });

@ApiController('aliases', 'Files')
export class AliasesController {
  constructor(private readonly listing: AliasListing) {}

  @Get()
  @NeedsScope('read')
  @Documented('List or export old addresses', 200, pageSchema(viewSchema))
  async list(
    @Query({ schema: listQuery }) query: z.infer<typeof listQuery>,
    @Res() response: Response,
  ): Promise<void> {
    if (query.format === 'csv') {
      await sendCsv(response, aliasesCsv.name, aliasesCsv.columns, this.listing.all());
    } else if (query.format === 'nginx') {
      const { walk, count } = await this.listing.snapshot();
      await sendText(response, 'text/plain', 'stowage-aliases.conf', nginxMap(walk, count));
    } else {
      response.json(await this.listing.page(query));
    }
  }
}
