import { Module } from '@nestjs/common';
import { VariantsModule } from '../../variants/variants.module.js';
import { MediaModule } from '../../media/media.module.js';
import { HealthController } from './health.controller.js';
import { MetricsController } from './metrics.controller.js';
import { Metrics } from './metrics.js';

@Module({
  imports: [MediaModule, VariantsModule],
  controllers: [HealthController, MetricsController],
  providers: [Metrics],
})
export class MonitoringModule {}
