import { Get, Res } from '@nestjs/common';
import { ApiProduces } from '@nestjs/swagger';
import type { Response } from 'express';
import { sendText } from '../platform/api/downloads.js';
import { Documented } from '../platform/api/openapi.js';
import { ApiController } from '../platform/auth/api-controller.js';
import { NeedsScope } from '../platform/auth/needs-scope.js';
import { ExportManifest } from './export-manifest.js';

@ApiController('export', 'Files')
export class ExportController {
  constructor(private readonly manifest: ExportManifest) {}

  @Get()
  @NeedsScope('read')
  @ApiProduces('application/xml')
  @Documented('The manifest of an export: every file, old address and collection', 200)
  download(@Res() response: Response): Promise<void> {
    return sendText(response, 'application/xml', 'manifest.xml', this.manifest.write());
  }
}
