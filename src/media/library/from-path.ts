import { type BigIntStats, constants } from 'node:fs';
import { open, realpath, stat } from 'node:fs/promises';
import { basename, isAbsolute, join, relative, resolve, sep } from 'node:path';
import type { DescriptorSource } from '../../http/byte-source.js';
import { type Content, Representation } from '../../http/representation.js';
import { errorCode, Problem } from '../../platform/errors/problem.js';
import { isUnmodifiedSince } from '../sending/unmodified.js';
import { fromProblem, type RepresentationOptions, withType } from './representations.js';

export interface PathOptions<Fallback> extends RepresentationOptions {
  /**
   * The folder that the path is in. Give it whenever the path comes from a request: whatever
   * leads outside, by `..` or a symbolic link, is then not found, and nor are dot files.
   */
  root?: string;
  /** Returns or throws the answer when there is no such file. By default it is a plain 404. */
  notFound?: () => Fallback | Promise<Fallback>;
}

interface FoundFile {
  path: string;
  stats: BigIntStats;
}

const ABSENT = new Set<unknown>(['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP']);

/** A regular file. `path` may be the segments that a wildcard route gives. */
export async function fromPath<Fallback = never>(
  path: string | readonly string[],
  options: PathOptions<Fallback> = {},
): Promise<Representation | Fallback> {
  const joined = typeof path === 'string' ? path : path.join('/');
  const file = await find(joined, options.root);
  if (!file) {
    if (options.notFound) return options.notFound();
    const problem = new Problem('file_not_found', 'There is no file at this address.');
    return fromProblem(problem, { cors: options.cors });
  }

  const version = versionOf(file.stats);
  const content: Content = {
    size: Number(file.stats.size),
    etag: options.etag ?? version,
    lastModified: options.lastModified ?? file.stats.mtime,
    key: `${version} ${file.path}`,
    open: () => openVersion(file.path, version),
    isUnchanged: (fd) => isUnmodifiedSince(file.stats, fd),
  };
  const name = basename(joined);
  return new Representation(content, withType({ name, ...options }, name));
}

async function find(path: string, root: string | undefined): Promise<FoundFile | undefined> {
  if (path.includes('\0')) return undefined;
  // A root that is gone is an outage, which must not read as "not found".
  const realRoot = root === undefined ? undefined : await realpath(root);
  try {
    const real = realRoot === undefined ? resolve(path) : await confine(path, realRoot);
    if (real === undefined) return undefined;
    const stats = await stat(real, { bigint: true });
    return stats.isFile() ? { path: real, stats } : undefined;
  } catch (error) {
    if (ABSENT.has(errorCode(error))) return undefined;
    throw error;
  }
}

async function confine(path: string, realRoot: string): Promise<string | undefined> {
  if (path.split(/[/\\]/).some((segment) => segment.startsWith('.'))) return undefined;
  const real = await realpath(join(realRoot, path));
  const within = relative(realRoot, real);
  return within.split(sep)[0] === '..' || isAbsolute(within) ? undefined : real;
}

/** With ctime, a rewrite shows even where the size and the modification time were kept. */
function versionOf({ size, mtimeNs, ctimeNs }: BigIntStats): string {
  return `${size.toString(36)}-${mtimeNs.toString(36)}-${ctimeNs.toString(36)}`;
}

async function openVersion(path: string, version: string): Promise<DescriptorSource> {
  // Without O_NONBLOCK, a pipe put in the file's place would hold a thread for good.
  const handle = await open(path, constants.O_RDONLY | constants.O_NONBLOCK);
  const close = (): Promise<void> => handle.close().catch(() => undefined);
  try {
    if (versionOf(await handle.stat({ bigint: true })) !== version) {
      throw new Error('The file changed just before it was opened.');
    }
    return { kind: 'descriptor', fd: handle.fd, close };
  } catch (error) {
    await close();
    throw error;
  }
}
