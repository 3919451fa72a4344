import { defineConfig } from 'vitest/config';
import { missingPrograms } from './test/support/find-program.ts';

const shared = {
  testTimeout: 120_000,
  hookTimeout: 120_000,
  maxWorkers: 2,
  // Far from UTC and off the hour, so that a date read as local time shows.
  env: { TZ: 'Asia/Kathmandu' },
};

// These start their own PostgreSQL and S3 servers.
const cluster = {
  ...shared,
  name: 'cluster',
  testTimeout: 300_000,
  include: [
    'test/system/cluster/{migrate,nodes,two-nodes}.test.ts',
    'test/system/platform/*.test.ts',
  ],
};

const embedded = {
  ...shared,
  name: 'embedded',
  include: ['test/**/*.test.ts'],
  exclude: cluster.include,
};

// The API suites again, with each service on PostgreSQL.
const postgres = {
  ...shared,
  name: 'postgres',
  globalSetup: 'test/support/postgres-project.ts',
  include: [
    'test/system/cluster/engine-in-use.test.ts',
    'test/e2e/files/{alias-exports,blobs,files-api}.test.ts',
    'test/e2e/ingest/{from-roots,old-sites}.test.ts',
    'test/e2e/media/{aliases,in-place,private-files}.test.ts',
    'test/e2e/embed/links.test.ts',
    'test/e2e/audit/{audits,in-place-audits,cutover}.test.ts',
  ],
};

// Without PostgreSQL, engine-in-use.test.ts reports the skip.
const projects = [
  embedded,
  cluster,
  ...(missingPrograms(['postgres']).length > 0 ? [] : [postgres]),
];

export default defineConfig({
  test: {
    maxWorkers: shared.maxWorkers,
    reporters: ['default', './test/support/skipped-suites-reporter.js'],
    projects: projects.map((test) => ({ test })),
  },
});
