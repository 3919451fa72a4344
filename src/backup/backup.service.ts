import { Injectable } from '@nestjs/common';
import { Settings } from '../platform/config/settings.js';
import { Schema } from '../platform/database/schema.js';
import { backUp, type BackupOptions, type CopyOptions, type CopyResult } from './back-up.js';
import type { BlobCounts } from './migrate/copy-blobs.js';
import { moveInstallation, type Moved } from './migrate/move-installation.js';
import { withInstallations } from './migrate/open-installations.js';
import { restore } from './restore.js';

/** Each of these opens the databases and stores that it needs, and closes them again. */
@Injectable()
export class BackupService {
  constructor(
    private readonly settings: Settings,
    private readonly schema: Schema,
  ) {}

  backUp(directory: string, options: BackupOptions): Promise<CopyResult> {
    return backUp(this.settings, this.schema, directory, options);
  }

  restore(directory: string, options: CopyOptions): Promise<CopyResult> {
    return restore(directory, this.settings.dataDir, this.schema, options);
  }

  /** Copies the installation in the data directory to PostgreSQL, S3 or both. */
  migrate(onProgress: (counts: BlobCounts) => void): Promise<Moved> {
    return withInstallations(this.settings, this.schema, (embedded, configured) =>
      moveInstallation(embedded, configured, this.schema, onProgress),
    );
  }
}
