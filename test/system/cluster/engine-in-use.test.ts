import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { describeWith } from '../../support/programs.js';
import { startService } from '../../support/service.js';

describeWith('postgres', 'the API suites on PostgreSQL', () => {
  it('use SQLite in every project but their own', async ({ task }) => {
    const { dataDir } = await startService();
    const usesSqlite = existsSync(join(dataDir, 'stowage.sqlite'));
    expect(usesSqlite).toBe(task.file.projectName !== 'postgres');
  });
});
