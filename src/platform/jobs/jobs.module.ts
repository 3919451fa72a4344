import { Module } from '@nestjs/common';
import { DiscoveryModule } from '@nestjs/core';
import { Database } from '../database/database.js';
import { DatabaseModule } from '../database/database.module.js';
import type { PostgresDatabase } from '../database/postgres-database.js';
import { Log } from '../logging/log.js';
import { LoggingModule } from '../logging/logging.module.js';
import { JobQueue } from './job-queue.js';
import { JobRunner } from './job-runner.js';
import { JobStore } from './job-store.js';
import { SqliteJobsRepository } from './sqlite-jobs.repository.js';

/** pg-boss is loaded only when it is used. */
async function jobStoreFor(database: Database, log: Log): Promise<JobStore> {
  if (database.engine === 'sqlite') return new SqliteJobsRepository(database);
  const { PgBossRepository } = await import('./pg-boss.repository.js');
  return new PgBossRepository(database as PostgresDatabase, log);
}

@Module({
  imports: [DiscoveryModule, DatabaseModule, LoggingModule],
  providers: [
    { provide: JobStore, useFactory: jobStoreFor, inject: [Database, Log] },
    JobQueue,
    JobRunner,
  ],
  exports: [JobQueue, JobRunner],
})
export class JobsModule {}
