#!/usr/bin/env node
// CommonJS, because loading an ES module starts libuv's threads, and then their number is fixed.
// Reads, syncs and picture work share them, and the default of four would starve serving.
process.env.UV_THREADPOOL_SIZE ??= '32';

if (process.argv[2] === '--media-process') {
  void import('../app/processes/media-process.js').then(({ runMediaProcess }) => runMediaProcess());
} else {
  void import('./program.js').then(({ run }) => run(process.argv));
}
