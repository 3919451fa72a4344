// Runs the benchmarks named as arguments, or all of them, and prints a Markdown table.
// Each round's figures go to stderr.
import { rmSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { audit } from './audit.mjs';
import { backlog } from './backlog.mjs';
import { longBook, manyItems } from './collections.mjs';
import { commits } from './commits.mjs';
import { failover } from './failover.mjs';
import { folder, run } from './harness.mjs';
import { largeIngest, smallIngest } from './ingest.mjs';
import { idle, latency, slowReaders } from './latency.mjs';
import { preview } from './preview.mjs';
import { scale } from './scale.mjs';
import { search } from './search.mjs';
import { serving } from './serving.mjs';
import { tiles } from './tiles.mjs';

const benchmarks = {
  smallIngest,
  largeIngest,
  idle,
  latency,
  preview,
  serving,
  slowReaders,
  scale,
  backlog,
  search,
  commits,
  audit,
  manyItems,
  longBook,
  tiles,
  failover,
};
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(benchmarks);

if (chosen.some((name) => !Object.hasOwn(benchmarks, name))) {
  throw new Error(`The benchmarks are: ${Object.keys(benchmarks).join(', ')}.`);
}
if (process.platform !== 'linux' || availableParallelism() < 2) {
  throw new Error('The benchmarks need Linux and two cores.');
}

const printRow = (cells) => console.log(`| ${cells.join(' | ')} |`);

console.log(`${availableParallelism()} × ${cpus()[0].model}, Node ${process.version}\n`);
printRow(['Work', 'Measured', 'Result']);
printRow(Array(3).fill('---'));
for (const name of chosen) {
  for await (const row of benchmarks[name]()) printRow(row);
  rmSync(folder('work'), { recursive: true });
  await run('sync');
}
process.exit(0);
