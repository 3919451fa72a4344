import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { missingPrograms } from './test/support/find-program.ts';
import { SHORT_TIMINGS } from './test/support/timings.ts';

const shared = {
  // Only for a test that hangs, so that a busy machine fails none.
  testTimeout: 120_000,
  hookTimeout: 120_000,
  // Far from UTC and off the hour, so that a date read as local time shows.
  env: { TZ: 'Asia/Kathmandu' },
};

const bundle = 'test/support/bundle/build.js';

const unit = { name: 'unit', include: ['test/unit/**/*.test.ts'] };

const e2e = {
  name: 'e2e',
  globalSetup: bundle,
  include: ['test/e2e/**/*.test.ts'],
  // A media process would make each start half as long again. The other projects have one.
  provide: { timings: SHORT_TIMINGS, settings: { STOWAGE_PROCESSES: '0' } },
};

const system = {
  name: 'system',
  globalSetup: bundle,
  include: ['test/system/**/*.test.ts'],
  testTimeout: 300_000,
};

// The API suites again, with each service on PostgreSQL.
const postgres = {
  name: 'postgres',
  globalSetup: [bundle, 'test/support/postgres-project.ts'],
  provide: { timings: SHORT_TIMINGS },
  include: [
    'test/e2e/{audit,collections,embed,facts,files,ingest,media,uploads,variants}/**/*.test.ts',
    'test/e2e/platform/auth/tokens.test.ts',
    'test/e2e/console/ingest-pages.test.ts',
    'test/e2e/compatibility/unfinished-work.test.ts',
    'test/system/cluster/{engine-in-use,nginx-map}.test.ts',
    'test/system/kills/audit.test.ts',
    'test/system/volume/{cutover,large-file,long-lists}.test.ts',
    'test/system/playback/*.test.ts',
  ],
  exclude: [
    // These have no database.
    'test/e2e/media/{library,sending}/**',
    'test/e2e/media/fast-express-adapter.test.ts',
  ],
};

// Without PostgreSQL that project is empty, and engine-in-use.test.ts reports the skip.
if (missingPrograms(['postgres']).length > 0) postgres.include = [];

// V8 measures the files that Node loads. So under `npm run coverage` a test that imports a source
// gets its build, as the spawned services do, and their counts add up.
const measured = process.env.NODE_V8_COVERAGE && {
  alias: [
    { find: /^(\.\.\/)+src\//, replacement: fileURLToPath(new URL('dist/src/', import.meta.url)) },
  ],
  server: { deps: { external: [/\/dist\/src\//] } },
  setupFiles: 'test/support/coverage.ts',
};

export default defineConfig({
  test: {
    // One more than the cores, since a test spends much of its time waiting for another process.
    maxWorkers: Math.min(availableParallelism() + 1, 8),
    reporters: ['default', './test/support/skipped-suites-reporter.js'],
    projects: [unit, e2e, system, postgres].map((test) => ({
      test: { ...shared, ...measured, ...test },
    })),
  },
});
