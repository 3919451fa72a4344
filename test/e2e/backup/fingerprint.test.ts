import { execFileSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { schema } from '../../../dist/src/app/schema.js';
import { fingerprintOf } from '../../../dist/src/backup/migrate/fingerprint.js';
import { openDatabase } from '../../../dist/src/platform/database/open-database.js';
import { scratchDirectory } from '../../support/scratch.js';

// A store keeps this value, and a repeated "stowage migrate" compares against it.
it('gives rows the fingerprint that 0.1.0 gave them, although columns have been added', async () => {
  const dataDir = scratchDirectory();
  execFileSync('tar', ['-xzf', 'test/fixtures/releases/0.1.0/data.tar.gz', '-C', dataDir]);
  const database = await openDatabase({ dataDir, databaseUrl: null }, schema);
  const fingerprint = await fingerprintOf(database).finally(() => database.close());
  expect(fingerprint).toBe('513330ac37c5bf46f50c8a5c9321600c739956d5680689dc46dd6afbd1d013dca');
});
