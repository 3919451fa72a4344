import { IntactBlobs } from './intact-blobs.js';
import type { Locator } from './locator.js';
import { TwinMemory } from './twin-finder.js';

/** What the batches of one run of an ingest share. It must not outlive that run. */
export class RunMemory {
  readonly intactBlobs = new IntactBlobs();
  readonly twins = new TwinMemory();

  constructor(readonly locator: Locator) {}
}
