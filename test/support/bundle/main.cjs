// The `stowage` command, run from one file with V8's compiled code beside it. The tests start it
// hundreds of times, and most of a plain start goes into finding and compiling modules.
const { existsSync, readFileSync, renameSync, writeFileSync } = require('node:fs');
const { createRequire } = require('node:module');
const { Script } = require('node:vm');
const { bundle, codeCache, folder } = require('./paths.cjs');

const cachedData = existsSync(codeCache) ? readFileSync(codeCache) : undefined;
const script = new Script(readFileSync(bundle, 'utf8'), { filename: bundle, cachedData });

if (!cachedData) {
  // At the end, so that it holds every function that has run.
  process.on('exit', () => {
    writeFileSync(`${codeCache}.${process.pid}`, script.createCachedData());
    renameSync(`${codeCache}.${process.pid}`, codeCache);
  });
}

script.runInThisContext()({}, createRequire(`${folder}/`), { exports: {} });
