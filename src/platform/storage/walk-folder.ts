import { isUtf8 } from 'node:buffer';
import { posix } from 'node:path';
import { isProblem } from '../errors/problem.js';
import type { RootPlace } from './root-file.js';
import type { OpenFolder, Roots } from './roots.js';

export interface FoundPath {
  path: string;
  /** The last name is not UTF-8, and is percent-encoded in `path`. */
  hasBadName?: true;
}

/** Deeper than any real site, and the most folders that are open at once. */
const MAX_DEPTH = 100;

/**
 * The path of everything below a folder that is not itself a folder, in flat memory and in no
 * particular order. A folder that cannot be read is given too, so that it fails where users see it.
 */
export async function* walkFolder(
  roots: Roots,
  place: RootPlace,
  above: string[] = [],
): AsyncGenerator<FoundPath> {
  let folder: OpenFolder;
  try {
    folder = await roots.openFolder(place.root, place.path);
  } catch (error) {
    if (!isProblem(error) || error.status >= 500) throw error;
    yield { path: place.path };
    return;
  }
  const isLoop = above.includes(folder.realPath);
  if (isLoop || above.length === MAX_DEPTH) {
    await folder.items.close();
    if (!isLoop) yield { path: place.path };
    return;
  }
  for await (const item of folder.items) {
    const name = Buffer.from(item.name, 'latin1');
    if (!isUtf8(name)) {
      const escaped = item.name.replace(
        /[^\w.-]/g,
        (byte) => `%${Buffer.from(byte, 'latin1').toString('hex').toUpperCase()}`,
      );
      yield { path: posix.join(place.path, escaped), hasBadName: true };
      continue;
    }
    const path = posix.join(place.path, name.toString());
    // A link may lead to a folder. If it does not, opening it as one fails and gives its path.
    if (item.isFile() || item.name.startsWith('.')) yield { path };
    else yield* walkFolder(roots, { root: place.root, path }, [...above, folder.realPath]);
  }
}
