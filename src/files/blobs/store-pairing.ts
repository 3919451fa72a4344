import { Injectable } from '@nestjs/common';
import { StartupError } from '../../platform/config/settings.js';
import { Database } from '../../platform/database/database.js';
import { InstallationRepository } from '../../platform/database/installation.repository.js';
import { Log } from '../../platform/logging/log.js';
import { BlobStore } from '../../platform/storage/blob-store.js';
import { BlobsRepository } from './blobs.repository.js';
import { SerialMarker } from './serial-marker.js';

const WAY_OUT = 'To start with these two all the same, set STOWAGE_ADOPT_STORE=true once.';

/**
 * Ties the store to its database with two markers: `id`, and `serial`, the latest commit that the
 * store has heard of. Together they keep the sweep from acting on the wrong database's word.
 */
@Injectable()
export class StorePairing {
  constructor(
    private readonly database: Database,
    private readonly installation: InstallationRepository,
    private readonly blobs: BlobsRepository,
    private readonly store: BlobStore,
    private readonly marker: SerialMarker,
    private readonly log: Log,
  ) {}

  /** Runs before anything else touches the store. */
  async check(adopt: boolean): Promise<void> {
    // Read before the database's own, which other nodes raise first.
    const serial = await this.marker.read();
    const storeId = await this.store.readMarker('id');
    const installation = await this.installation.findOrCreate();
    if (storeId !== installation.id) {
      const fault = await this.faultOf(storeId);
      if (fault && !adopt) throw new StartupError(`${fault} Nothing was changed. ${WAY_OUT}`);
      if (fault) await this.distrustLooseKeys(serial);
      await this.store.writeMarker('id', installation.id);
    } else if (serial > (await this.installation.commitCount())) {
      this.log.warn(
        'the database is older than the store; newer bytes are kept, and an audit lists them as untracked',
      );
      await this.distrustLooseKeys(serial);
    }
    await this.marker.start();
  }

  private async faultOf(storeId: string | null): Promise<string | null> {
    const { location } = this.store;
    if (storeId !== null) {
      return `The store at ${location} belongs to another database. Restore that database, or correct STOWAGE_DATA_DIR, STOWAGE_DATABASE_URL or STOWAGE_S3_BUCKET.`;
    }
    if (!(await this.blobs.any())) return null;
    return `The database lists stored files, but the store at ${location} is not the one that holds them. Mount or restore that store, or correct STOWAGE_S3_BUCKET.`;
  }

  /** A key that this database knows as unfinished may have become a file in a later one. */
  private async distrustLooseKeys(serial: number): Promise<void> {
    await this.database.write(async (tx) => {
      await this.blobs.in(tx).deletePendingAndDoomed();
      await this.installation.in(tx).raiseSerialTo(serial);
    });
  }
}
