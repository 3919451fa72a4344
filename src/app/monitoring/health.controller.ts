import { Controller, Get, Header } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import { z } from 'zod';
import { Documented } from '../../platform/api/openapi.js';
import { InstallationRepository } from '../../platform/database/installation.repository.js';
import { Problem } from '../../platform/errors/problem.js';
import { BlobStore } from '../../platform/storage/blob-store.js';
import { answerOf } from './answer-of.js';

const healthy = { status: 'ok' } as const;
const healthySchema = z.object({ status: z.literal('ok') });

/** A root that is away is left out: it fails its own files on every node alike. */
@Controller('health')
@ApiTags('Service')
export class HealthController {
  constructor(
    private readonly installation: InstallationRepository,
    private readonly store: BlobStore,
  ) {}

  @Get('live')
  @Header('Cache-Control', 'no-store')
  @Documented('The process answers', 200, healthySchema)
  live(): typeof healthy {
    return healthy;
  }

  @Get('ready')
  @Header('Cache-Control', 'no-store')
  @Documented('The database and the store answer; otherwise 503', 200, healthySchema)
  async ready(): Promise<typeof healthy> {
    const [installation, marker] = await Promise.all([
      answerOf(this.installation.find()),
      answerOf(this.store.readMarker('id')),
    ]);
    if (!installation) throw new Problem('database_unavailable', 'The database does not answer.');
    if (marker !== installation.id)
      throw new Problem('storage_unavailable', 'The store does not answer.');
    return healthy;
  }
}
