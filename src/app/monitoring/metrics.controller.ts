import { Controller, Get, Header, UseGuards } from '@nestjs/common';
import { ApiBearerAuth, ApiTags } from '@nestjs/swagger';
import { prometheusContentType } from 'prom-client';
import { NeedsScope } from '../../platform/auth/needs-scope.js';
import { TokenGuard } from '../../platform/auth/token.guard.js';
import { Documented } from '../../platform/api/openapi.js';
import { Metrics } from './metrics.js';

@Controller('metrics')
@UseGuards(TokenGuard)
@ApiBearerAuth()
@ApiTags('Service')
export class MetricsController {
  constructor(private readonly metrics: Metrics) {}

  @Get()
  @NeedsScope('read')
  @Header('Cache-Control', 'no-store')
  @Header('Content-Type', prometheusContentType)
  @Documented("This node's metrics in Prometheus's text format", 200)
  read(): Promise<string> {
    return this.metrics.read();
  }
}
