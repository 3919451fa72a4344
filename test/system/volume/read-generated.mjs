// Reads a manifest too big to keep on disk, and prints its summary and the peak memory.
// The argument is JSON: a list of [text, times].
import { readManifest } from '../../../dist/src/ingest/read-manifest.js';

async function* generate(parts) {
  for (const [text, times] of parts) {
    const perChunk = Math.min(times, Math.ceil(65_536 / text.length));
    const chunk = Buffer.from(text.repeat(perChunk));
    for (let left = times; left > 0; left -= perChunk) {
      yield left < perChunk ? Buffer.from(text.repeat(left)) : chunk;
    }
  }
}

const reading = readManifest(generate(JSON.parse(process.argv[2])));
let taken = 0;
for await (const batch of reading) taken += batch.length;
const residentMegabytes = process.resourceUsage().maxRSS / 1024;
console.log(JSON.stringify({ ...reading.summary(), taken, residentMegabytes }));
