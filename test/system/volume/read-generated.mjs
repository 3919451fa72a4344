// Reads a manifest too big to keep on disk, and prints its summary and the peak memory.
// The argument is JSON: a list of [text, times]. `{n}` in a text counts its repeats.
import { readManifest } from '../../../dist/src/ingest/read-manifest.js';

async function* generate(parts) {
  for (const [text, times] of parts) {
    if (text.includes('{n}')) {
      for (let n = 0; n < times;) {
        let chunk = '';
        while (n < times && chunk.length < 65_536) chunk += text.replaceAll('{n}', n++);
        yield Buffer.from(chunk);
      }
      continue;
    }
    const perChunk = Math.min(times, Math.ceil(65_536 / text.length));
    const chunk = Buffer.from(text.repeat(perChunk));
    for (let left = times; left > 0; left -= perChunk) {
      yield left < perChunk ? Buffer.from(text.repeat(left)) : chunk;
    }
  }
}

const reading = readManifest(generate(JSON.parse(process.argv[2])), { structure: true });
let [taken, withDigest, parts] = [0, 0, 0];
for await (const batch of reading) {
  taken += batch.length;
  withDigest += batch.filter(({ sha256 }) => sha256).length;
  parts += reading.takeStructure().filter(({ kind }) => kind === 'part').length;
}
const residentMegabytes = process.resourceUsage().maxRSS / 1024;
console.log(JSON.stringify({ ...reading.summary(), taken, withDigest, parts, residentMegabytes }));
