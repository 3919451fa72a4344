import { HttpCode, Post } from '@nestjs/common';
import { z } from 'zod';
import { ApiController } from '../../platform/auth/api-controller.js';
import { Documented } from '../../platform/api/openapi.js';
import { Sweeper } from './sweeper.js';

@ApiController('sweeps', 'Files')
export class SweepsController {
  constructor(private readonly sweeper: Sweeper) {}

  @Post()
  @HttpCode(200)
  @Documented('Remove unused bytes now', 200, z.object({ removed: z.int() }))
  async sweep(): Promise<{ removed: number }> {
    return { removed: await this.sweeper.sweep() };
  }
}
