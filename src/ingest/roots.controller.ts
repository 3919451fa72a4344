import { Get, Query, Res } from '@nestjs/common';
import type { Response } from 'express';
import { z } from 'zod';
import { FilesRepository } from '../files/files.repository.js';
import { ApiController } from '../platform/auth/api-controller.js';
import { fieldColumns, formatQuery, sendList } from '../platform/api/lists.js';
import { Documented } from '../platform/api/openapi.js';
import { pageSchema } from '../platform/api/paging.js';
import { NeedsScope } from '../platform/auth/needs-scope.js';
import { Roots } from '../platform/storage/roots.js';

const rootSchema = z.object({
  name: z.string(),
  directory: z.string(),
  servesFiles: z.boolean().describe('whether any file is served in place from it'),
});

const rootsCsv = { name: 'roots.csv', columns: fieldColumns('name', 'directory', 'servesFiles') };

@ApiController('roots', 'Ingest')
export class RootsController {
  constructor(
    private readonly roots: Roots,
    private readonly files: FilesRepository,
  ) {}

  @Get()
  @NeedsScope('read')
  @Documented('List the folders that manifests may read', 200, pageSchema(rootSchema))
  async list(
    @Query({ schema: formatQuery }) { format }: z.infer<typeof formatQuery>,
    @Res() response: Response,
  ): Promise<void> {
    const items = this.roots.names.map(async (name) => ({
      name,
      directory: this.roots.directoryOf(name),
      servesFiles: await this.files.hasInPlace(name),
    }));
    const page = { items: await Promise.all(items), nextCursor: null };
    await sendList(response, { format, limit: items.length }, rootsCsv, () =>
      Promise.resolve(page),
    );
  }
}
