import { HttpCode, Param, Post } from '@nestjs/common';
import { FileListing } from '../files/file-listing.js';
import { fileSchema, type FileView } from '../files/file-schemas.js';
import { Documented } from '../platform/api/openapi.js';
import { ApiController } from '../platform/auth/api-controller.js';
import { NeedsScope } from '../platform/auth/needs-scope.js';
import { FactsService } from './facts.service.js';

@ApiController('files/:id/facts', 'Files')
export class FactsController {
  constructor(
    private readonly facts: FactsService,
    private readonly listing: FileListing,
  ) {}

  @Post()
  @NeedsScope('edit')
  @HttpCode(200)
  @Documented("Read a file's facts again, and have its playable copy made anew", 200, fileSchema)
  async readAgain(@Param('id') id: string): Promise<FileView> {
    return this.listing.viewOf(await this.facts.startAgain(id));
  }
}
