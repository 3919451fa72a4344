import { copyFileSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { scratchDirectory } from './scratch.js';
import { eventually } from './service.js';

const databaseFiles = (directory) =>
  readdirSync(directory).filter((name) => /^stowage\.sqlite(-wal)?$/.test(name));

/** Copies the database of a service that is not writing. */
export function saveDatabase({ dataDir }) {
  const saved = scratchDirectory();
  for (const name of databaseFiles(dataDir)) copyFileSync(join(dataDir, name), join(saved, name));
  return saved;
}

export function putDatabase({ dataDir }, saved) {
  for (const name of [...databaseFiles(dataDir), 'stowage.sqlite-shm']) {
    rmSync(join(dataDir, name), { force: true });
  }
  for (const name of databaseFiles(saved)) copyFileSync(join(saved, name), join(dataDir, name));
}

/** Gives a database in which a key is an unfinished write, although that key became a file. */
export async function databaseFromMidUpload(service, id) {
  const before = service.storedPaths().length;
  const body = new PassThrough();
  const uploading = service.upload(body, { id });
  body.write('half ');
  await eventually(() => service.storedPaths().length > before);
  const saved = saveDatabase(service);
  body.end('and half');
  await uploading;
  return saved;
}
