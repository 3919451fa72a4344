import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { errorMessage } from '../../platform/errors/problem.js';
import { fail } from '../terminal.js';

export interface FolderContents {
  /** In the order of their names. */
  files: string[];
  /** How many names began with a dot. Such files, like `.env`, are rarely meant for the web. */
  hidden: number;
}

export const isFolder = async (path: string): Promise<boolean> =>
  path !== '-' && (await stat(path).catch(() => null))?.isDirectory() === true;

/** The files at any depth. Whatever else it meets is reported, and fails the command. */
export async function listFolder(
  folder: string,
  contents: FolderContents = { files: [], hidden: 0 },
): Promise<FolderContents> {
  const items = await readdir(folder, { withFileTypes: true }).catch((error: unknown) => {
    fail(`${folder} cannot be read: ${errorMessage(error)}.`);
    return [];
  });
  for (const item of items.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const path = join(folder, item.name);
    if (item.name.startsWith('.')) contents.hidden++;
    else if (item.isFile()) contents.files.push(path);
    else if (item.isDirectory()) await listFolder(path, contents);
    // A link could lead out of the folder, to files that nobody meant to publish.
    else if (item.isSymbolicLink())
      fail(`${path} is a link, and was left out. Name it to upload it.`);
    else fail(`${path} is not a regular file, and was left out.`);
  }
  return contents;
}
