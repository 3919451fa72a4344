// Starts the service on its own data directory, ingests the samples and says what to try.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { Tokens, tokenPath } from '../dist/src/platform/auth/tokens.js';
import { readSettings, StartupError } from '../dist/src/platform/config/settings.js';
import { Log } from '../dist/src/platform/logging/log.js';
import { startService } from '../dist/src/app/start-service.js';

const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const SAMPLES = inProject('examples/demo');

/** The other settings could point the demo at a real installation's data. */
const HONOURED = ['STOWAGE_HOST', 'STOWAGE_PORT', 'STOWAGE_PUBLIC_URL', 'STOWAGE_TOKEN'];

async function isTaken({ host, port }) {
  const probe = createServer();
  try {
    await once(probe.listen(port, host), 'listening');
    await once(probe.close(), 'close');
    return false;
  } catch (error) {
    return error.code === 'EADDRINUSE';
  }
}

async function demoSettings() {
  const { values } = parseArgs({ options: { 'data-dir': { type: 'string' } } });
  const dataDir = values['data-dir'] ?? inProject('demo-data');
  const flags = { dataDir, roots: `demo=${SAMPLES}`, logLevel: 'error' };
  const env = Object.fromEntries(HONOURED.map((name) => [name, process.env[name]]));
  const settings = readSettings(flags, env);
  if (!(await isTaken(settings))) return settings;
  console.log(`Port ${settings.port} is taken, so the demo uses a free one.\n`);
  return readSettings({ ...flags, port: '0' }, env);
}

function apiClient(url, token) {
  return async (method, path, body) => {
    const headers = { authorization: `Bearer ${token}` };
    const response = await fetch(`${url}/api/${path}`, { method, body, headers });
    const answer = await response.json();
    if (!response.ok) throw new Error(`${method} /api/${path} failed: ${answer.detail}`);
    return answer;
  };
}

function section(title, rows) {
  if (rows.length === 0) return;
  const width = Math.max(...rows.map(([label]) => label.length));
  console.log(`\n${title}`);
  for (const [label, text] of rows) console.log(`  ${label.padEnd(width)}  ${text}`);
}

async function tour(url, settings) {
  const api = apiClient(url, Tokens.load(settings).admin);
  const ingest = await api(
    'POST',
    'ingests?wait=true',
    readFileSync(join(SAMPLES, 'manifest.xml')),
  );
  const { items: entries } = await api('GET', `ingests/${ingest.id}/entries`);
  const served = entries.filter((entry) => entry.url);
  const failed = entries.filter((entry) => entry.status === 'failed');

  const { total, ...outcomes } = ingest.counts;
  const tally = Object.entries(outcomes).flatMap(([name, n]) => (n > 0 ? `${n} ${name}` : []));
  console.log(`Stowage read examples/demo/manifest.xml: ${total} entries, ${tally.join(', ')}.`);
  section(
    'Repaired while reading',
    ingest.repairs.map(({ kind, count, firstLine }) => [kind, `${count}, from line ${firstLine}`]),
  );
  section(
    'Failed (one file is missing on purpose)',
    failed.map(({ source, error }) => [source, `${error.code}: ${error.detail}`]),
  );
  section(
    'Served',
    served.map((entry) => [entry.fileId, entry.url]),
  );

  const { collectionId } = await api(
    'POST',
    'ingests?wait=true&dir=book',
    readFileSync(join(SAMPLES, 'book/mets.xml')),
  );
  const book = await api('GET', `collections/${collectionId}`);
  console.log(
    `\nIt also read examples/demo/book/mets.xml: "${book.title}", ${book.partCount} pages.`,
  );

  const base = settings.publicUrl ?? url;
  const signIn = await api('POST', 'sign-in-links');
  section('Try', [
    ['The console (signs in once)', signIn.url],
    ['The book, with deep zoom', book.url],
    ['Its IIIF manifest', `${book.url}/manifest.json`],
    ['A resized picture', `${base}/media/dawn.jpg?width=640&format=auto`],
    ['The API', `${base}/api/docs`],
  ]);
  const tokenPlace = settings.token ? 'STOWAGE_TOKEN' : tokenPath(settings.dataDir);
  console.log(`\nThe token is in ${tokenPlace}. Delete ${settings.dataDir} to start afresh.`);
  console.log('Press Ctrl-C to stop.');
}

const stopRequested = new Promise((resolve) => {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, resolve);
});

let service;
try {
  const settings = await demoSettings();
  service = await startService(settings, new Log(settings.logLevel));
  await Promise.race([tour(service.url, settings).then(() => stopRequested), stopRequested]);
} catch (error) {
  console.error(error instanceof StartupError ? error.message : error);
  process.exitCode = 1;
}
await service?.stop();
process.exit();
