import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { Client } from '../../src/cli/client.js';
import { exportLibrary } from '../../src/cli/export/export-library.js';
import { sha256, TOKEN } from './service.js';

/** Exports within this process. Gives the result, with the cause of each failure by file id. */
export async function exportTo(service, folder) {
  const causes = {};
  const result = await exportLibrary(new Client({ url: service.url, token: TOKEN }), folder, {
    onStart: () => undefined,
    onFailure: ({ id }, cause) => (causes[id] = cause),
  });
  return { ...result, causes };
}

export const manifestIn = (folder) => readFileSync(join(folder, 'manifest.xml'));

/** Where bytes lie, and what is read from them in the background. */
const NOT_COMPARED = ['location', 'root', 'path', 'duration', 'pages', 'playback', 'playableUrl'];

/** All that an export must bring back: each file by id, and each collection with its parts. */
export async function libraryOf(service) {
  const files = {};
  for (const file of await service.all('/api/files', { renditions: true })) {
    for (const field of NOT_COMPARED) delete file[field];
    const answer = await service.fetch(`/media/${file.id}`);
    const body = Buffer.from(await answer.arrayBuffer());
    const fields = [
      'content-type',
      'content-disposition',
      'cache-control',
      'etag',
      'last-modified',
    ];
    const served = answer.ok && [sha256(body), ...fields.map((name) => answer.headers.get(name))];
    files[file.id] = { ...file, served };
  }
  const collections = await service.all('/api/collections');
  for (const collection of collections) {
    collection.parts = await service.all(`/api/collections/${collection.id}/parts`);
    const manifest = await service.fetch(`/collections/${collection.id}/manifest.json`);
    collection.iiif = await manifest.json();
  }
  return { files, collections, aliases: await service.all('/api/aliases') };
}

/** An IIIF manifest may change until the facts of its files have been read. */
export const expectSameLibrary = (rebuilt, original) =>
  vi.waitFor(async () => expect(await libraryOf(rebuilt)).toEqual(await libraryOf(original)), {
    timeout: 60_000,
  });
