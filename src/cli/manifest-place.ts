import { realpath } from 'node:fs/promises';
import { dirname, isAbsolute, relative, resolve, sep } from 'node:path';
import type { Client } from './client.js';
import { InputError } from './input.js';
import { printable } from './terminal.js';

export interface Root {
  name: string;
  directory: string;
  servesFiles?: boolean;
}

export interface Place {
  root?: string;
  dir?: string;
}

export async function listRoots(client: Client): Promise<Root[]> {
  return (await client.json<{ items: Root[] }>('GET', '/api/roots')).items;
}

/** Fills in `root` and `dir` from the innermost root that contains the manifest, if any. */
export async function placeOf(manifest: string, roots: Root[], given: Place): Promise<Place> {
  const folder = manifest === '-' ? undefined : await realPathIfExists(dirname(manifest));
  const candidates = roots.filter(({ name }) => (given.root ?? name) === name);
  const place = folder && (await innermost(folder, candidates, realPathIfExists));
  return place ? { root: place.root, dir: given.dir ?? place.dir } : given;
}

/** Where a folder is among the roots. Its path may be one on the service's machine. */
export async function requirePlaceOfFolder(
  folder: string,
  roots: Root[],
): Promise<Place & { root: string }> {
  const real = async (path: string): Promise<string> =>
    (await realPathIfExists(path)) ?? resolve(path);
  const place = await innermost(await real(folder), roots, real);
  if (place) return place;
  const known = roots.map(({ directory }) => directory).join(', ');
  const advice = `Move it into one (${known}), or add it to STOWAGE_ROOTS and restart the service.`;
  throw new InputError(
    printable(`${folder} is not inside a root that the service may read. ${advice}`),
  );
}

async function innermost(
  folder: string,
  roots: Root[],
  realPathOf: (path: string) => Promise<string | undefined>,
): Promise<(Place & { root: string }) | undefined> {
  let best: Required<Place> | undefined;
  for (const { name, directory } of roots) {
    const top = await realPathOf(directory);
    if (top === undefined) continue;
    const within = relative(top, folder);
    const steps = within.split(sep);
    if (steps[0] === '..' || isAbsolute(within)) continue;
    if (!best || within.length < best.dir.length) best = { root: name, dir: steps.join('/') };
  }
  return best && { root: best.root, dir: best.dir || undefined };
}

/** A root may be unmounted, or on another machine. */
function realPathIfExists(path: string): Promise<string | undefined> {
  return realpath(path).catch(() => undefined);
}
