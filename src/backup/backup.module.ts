import { Module } from '@nestjs/common';
import { BackupService } from './backup.service.js';

/** It does not import `DatabaseModule`, which would lock and migrate what is being copied. */
@Module({ providers: [BackupService], exports: [BackupService] })
export class BackupModule {}
