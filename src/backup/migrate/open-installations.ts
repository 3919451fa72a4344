import { existsSync } from 'node:fs';
import { StartupError, type Settings } from '../../platform/config/settings.js';
import { openDatabase } from '../../platform/database/open-database.js';
import type { Schema } from '../../platform/database/schema.js';
import { sqlitePath } from '../../platform/database/sqlite-path.js';
import { openStore } from '../../platform/storage/open-store.js';
import type { Installation } from './move-installation.js';

/** Opens the installation in the data directory, and the one that the settings describe. */
export async function withInstallations<Result>(
  settings: Settings,
  schema: Schema,
  use: (embedded: Installation, configured: Installation) => Promise<Result>,
): Promise<Result> {
  const { dataDir, databaseUrl, s3Bucket } = settings;
  if (!databaseUrl && !s3Bucket) {
    throw new StartupError('Say where to move to: set --database-url, --s3-bucket or both.');
  }
  if (!existsSync(sqlitePath(dataDir))) {
    throw new StartupError(`${dataDir} holds no SQLite database. Correct --data-dir.`);
  }
  const opened: { close(): Promise<void> }[] = [];
  const keep = async <Part extends (typeof opened)[number]>(
    opening: Promise<Part>,
  ): Promise<Part> => {
    const part = await opening;
    opened.push(part);
    return part;
  };
  try {
    // This takes the directory's lock, so no service can change what is being copied.
    const database = await keep(openDatabase({ dataDir, databaseUrl: null }, schema));
    const store = await keep(openStore({ dataDir, s3Bucket: null, s3Endpoint: null }));
    return await use(
      { database, store },
      {
        database: databaseUrl ? await keep(openDatabase(settings, schema)) : database,
        store: s3Bucket ? await keep(openStore(settings)) : store,
      },
    );
  } finally {
    for (const part of opened.reverse()) await part.close();
  }
}
