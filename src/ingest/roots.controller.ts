import { Get } from '@nestjs/common';
import { z } from 'zod';
import { ApiController } from '../platform/auth/api-controller.js';
import { Documented } from '../platform/api/openapi.js';
import { pageSchema, type Page } from '../platform/api/paging.js';
import { Roots } from '../platform/storage/roots.js';

const rootSchema = z.object({ name: z.string(), directory: z.string() });

@ApiController('roots', 'Ingest')
export class RootsController {
  constructor(private readonly roots: Roots) {}

  @Get()
  @Documented('List the folders that manifests may read', 200, pageSchema(rootSchema))
  list(): Page<z.infer<typeof rootSchema>> {
    const items = this.roots.names.map((name) => ({
      name,
      directory: this.roots.directoryOf(name),
    }));
    return { items, nextCursor: null };
  }
}
