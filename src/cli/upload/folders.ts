import { readdir, readFile, stat } from 'node:fs/promises';
import { join, relative } from 'node:path';
import {
  DENY_ALL,
  isDenied,
  readHtaccess,
  type AccessRules,
} from '../../ingest/extras/htaccess.js';
import { errorMessage } from '../../platform/errors/problem.js';
import { fail } from '../terminal.js';

export interface FolderContents {
  /** In the order of their names. */
  files: string[];
  /** How many names began with a dot. Such files, like `.env`, are rarely meant for the web. */
  hidden: number;
  /** The first file that an `.htaccess` keeps from visitors, as an export's does its private ones. */
  denied?: string;
}

export const isFolder = async (path: string): Promise<boolean> =>
  path !== '-' && (await stat(path).catch(() => null))?.isDirectory() === true;

/** The files at any depth. Whatever else it meets is reported, and fails the command. */
export async function listFolder(
  folder: string,
  contents: FolderContents = { files: [], hidden: 0 },
  outerRules: { folder: string; rules: AccessRules }[] = [],
): Promise<FolderContents> {
  const items = await readdir(folder, { withFileTypes: true }).catch((error: unknown) => {
    fail(`${folder} cannot be read: ${errorMessage(error)}.`);
    return [];
  });
  const guards = [...outerRules];
  if (items.some(({ name }) => name === '.htaccess')) {
    const bytes = readFile(join(folder, '.htaccess'));
    guards.push({ folder, rules: await bytes.then(readHtaccess, () => DENY_ALL) });
  }
  const add = (path: string): void => {
    const below = guards.map(({ folder, rules }) => ({ rules, path: relative(folder, path) }));
    if (isDenied(below, below[0]?.path ?? '')) contents.denied ??= path;
    contents.files.push(path);
  };
  for (const item of items.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const path = join(folder, item.name);
    if (item.name.startsWith('.')) contents.hidden++;
    else if (item.isFile()) add(path);
    else if (item.isDirectory()) await listFolder(path, contents, guards);
    // A link could lead out of the folder, to files that nobody meant to publish.
    else if (item.isSymbolicLink())
      fail(`${path} is a link, and was left out. Name it to upload it.`);
    else fail(`${path} is not a regular file, and was left out.`);
  }
  return contents;
}
