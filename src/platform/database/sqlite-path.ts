import { join } from 'node:path';

/** Apart from the database's class, so that a command can know it without loading TypeORM. */
export const sqlitePath = (dataDir: string): string => join(dataDir, 'stowage.sqlite');
