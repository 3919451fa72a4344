import { realpath } from 'node:fs/promises';
import { dirname, isAbsolute, relative, sep } from 'node:path';

export interface Root {
  name: string;
  directory: string;
}

export interface Place {
  root?: string;
  dir?: string;
}

/** Fills in `root` and `dir` from the innermost root that contains the manifest, if any. */
export async function placeOf(manifest: string, roots: Root[], given: Place): Promise<Place> {
  const folder = manifest === '-' ? undefined : await realPathIfExists(dirname(manifest));
  if (folder === undefined) return given;
  let best: Required<Place> | undefined;
  for (const { name, directory } of roots) {
    const top = (given.root ?? name) === name ? await realPathIfExists(directory) : undefined;
    if (top === undefined) continue;
    const within = relative(top, folder);
    const steps = within.split(sep);
    if (steps[0] === '..' || isAbsolute(within)) continue;
    if (!best || within.length < best.dir.length) best = { root: name, dir: steps.join('/') };
  }
  return best ? { root: best.root, dir: given.dir ?? (best.dir || undefined) } : given;
}

/** A root may be unmounted, or on another machine. */
function realPathIfExists(path: string): Promise<string | undefined> {
  return realpath(path).catch(() => undefined);
}
