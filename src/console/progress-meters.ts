import { LRUCache } from 'lru-cache';
import {
  ProgressMeter,
  RATE_WINDOW_MS,
  type Progress,
  type Work,
} from '../platform/text/progress-meter.js';

/** A meter for each job whose page is open. Each view of the page adds a sample. */
export class ProgressMeters {
  private readonly meters = new LRUCache<string, { meter: ProgressMeter; at: number }>({
    max: 100,
  });

  update(job: Work & { id: string }, at = Date.now()): Progress {
    const last = this.meters.get(job.id);
    // While nobody watched, the job may have been queued or stopped, so measuring starts again.
    const meter = last && last.at >= at - RATE_WINDOW_MS ? last.meter : new ProgressMeter();
    this.meters.set(job.id, { meter, at });
    return meter.update(job, at);
  }
}
