import { Injectable } from '@nestjs/common';
import { Database } from '../platform/database/database.js';
import { HandlesJobs, type Job, type JobHandler, type NewJob } from '../platform/jobs/job.js';
import { UploadParts } from './upload-parts.js';
import { UploadsRepository } from './uploads.repository.js';

const UPLOADS_AT_ONCE = 50;

/** Forgets uploads that have expired, and leaves their parts to the sweep. */
@Injectable()
@HandlesJobs({ name: 'expire-uploads', concurrency: 1 })
export class ExpireUploadsJob implements JobHandler<null> {
  constructor(
    private readonly database: Database,
    private readonly uploads: UploadsRepository,
    private readonly parts: UploadParts,
  ) {}

  async findWork(): Promise<NewJob<null>[]> {
    return (await this.uploads.expiredIds(1)).length > 0 ? [{ key: 'expire', data: null }] : [];
  }

  async run(job: Job<null>): Promise<void> {
    for (let count = UPLOADS_AT_ONCE; count === UPLOADS_AT_ONCE;) {
      job.signal.throwIfAborted();
      count = await this.database.write(async (tx) => {
        await job.confirm(tx);
        const ids = await this.uploads.in(tx).expiredIds(UPLOADS_AT_ONCE);
        for (const id of ids) {
          await this.parts.discard(tx, id);
          await this.uploads.in(tx).delete(id);
        }
        return ids.length;
      });
    }
  }
}
