import { Module } from '@nestjs/common';
import { MediaStats } from './media-stats.js';

/** Apart from `MediaModule`, so that a worker can report metrics without the media controller. */
@Module({ providers: [MediaStats], exports: [MediaStats] })
export class MediaStatsModule {}
