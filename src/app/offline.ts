import type { INestApplicationContext, Type } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { auditJobs, partJobs } from '../audit/audit-jobs.js';
import { AuditModule } from '../audit/audit.module.js';
import { AuditsService } from '../audit/audits.service.js';
import { BackupModule } from '../backup/backup.module.js';
import { BackupService } from '../backup/backup.service.js';
import type { Settings } from '../platform/config/settings.js';
import { JobRunner } from '../platform/jobs/job-runner.js';
import { RootModule } from './root.module.js';

// What commands run without a service.

export function withBackups<Result>(
  settings: Settings,
  use: (backups: BackupService) => Promise<Result>,
): Promise<Result> {
  return withContext(BackupModule, settings, (context) => use(context.get(BackupService)));
}

/** Runs audits for as long as `use` takes, and no other job. */
export async function withAudits<Result>(
  settings: Settings,
  use: (audits: AuditsService) => Promise<Result>,
): Promise<Result> {
  return withContext(AuditModule, { ...settings, logLevel: 'error' }, (context) => {
    context.get(JobRunner).start([auditJobs, partJobs]);
    return use(context.get(AuditsService));
  });
}

async function withContext<Result>(
  module: Type,
  settings: Settings,
  use: (context: INestApplicationContext) => Promise<Result>,
): Promise<Result> {
  const context = await NestFactory.createApplicationContext(RootModule.of(module, settings), {
    logger: false,
    abortOnError: false,
  });
  try {
    return await use(context);
  } finally {
    await context.close();
  }
}
