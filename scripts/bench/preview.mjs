import sax from 'sax';
import { folder, interleaved, result, seconds } from './harness.mjs';
import { startStowage } from './servers.mjs';

const ENTRIES = 200_000;

const entry = (n) =>
  `  <file id="item-${n}" path="scans/${n % 500}/page-${n}.jpg" size="${10_000 + n}" type="image/jpeg">` +
  `<title>Page ${n} of the harbour register &amp; index</title></file>\n`;

function parseWithSax(text) {
  const parser = sax.parser(true);
  let count = 0;
  parser.onopentag = ({ name }) => (count += name === 'file' ? 1 : 0);
  parser.write(text).close();
  if (count !== ENTRIES) throw new Error(`sax saw ${count} entries`);
}

export async function* preview() {
  const text = `<manifest>\n${Array.from({ length: ENTRIES }, (_, n) => entry(n)).join('')}</manifest>\n`;
  const body = Buffer.from(text);
  const stowage = await startStowage(folder('work/data'), folder('work/files'), { pinned: false });
  async function previewWithStowage() {
    const lines = await (await stowage.api('POST', '/api/manifests/preview', body)).text();
    const { summary } = JSON.parse(lines.slice(lines.lastIndexOf('{"summary"')));
    if (summary.entries !== ENTRIES) throw new Error(`The preview saw ${summary.entries} entries`);
  }
  const times = await interleaved({
    sax: () => seconds(() => parseWithSax(text)),
    Stowage: () => seconds(previewWithStowage),
  });
  await stowage.stop();
  const measured = `${times.Stowage.toFixed(2)} s; sax ${times.sax.toFixed(2)} s`;
  yield result('Preview of 200,000 entries, speed', measured, times.sax / times.Stowage);
}
