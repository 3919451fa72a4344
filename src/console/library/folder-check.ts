import { runInNewContext } from 'node:vm';
import { z } from 'zod';
import { isSensitive } from '../../files/exposure.js';
import { DENY_ALL, isDenied, readHtaccess } from '../../ingest/extras/htaccess.js';
import { Problem } from '../../platform/errors/problem.js';

/** The patterns are the uploader's, and one that backtracks would hold up the whole process. */
const TIME_LIMIT_MS = 1000;

/** Some of the files that were dropped on a page, and the `.htaccess` files above them. */
export const droppedFolder = z.object({
  paths: z.array(z.string()).max(1000),
  /** `folder` is empty or ends in `/`. `content` is `null` if the file could not be read. */
  rules: z.array(z.object({ folder: z.string(), content: z.base64().nullable() })),
});
type DroppedFolder = z.infer<typeof droppedFolder>;

/** The paths that an ingest of the same folder would not publish. */
export interface Withheld {
  denied: string[];
  sensitive: string[];
}

export function checkFolder(dropped: DroppedFolder): Withheld {
  const check = (): Withheld => ({
    denied: deniedIn(dropped),
    sensitive: dropped.paths.filter(isSensitiveInFolder),
  });
  try {
    return runInNewContext('check()', { check }, { timeout: TIME_LIMIT_MS }) as Withheld;
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw cause;
    const detail = 'Its .htaccess files took too long to read. Upload it as private, or ingest it.';
    throw new Problem('invalid_request', detail, { cause });
  }
}

function deniedIn({ paths, rules }: DroppedFolder): string[] {
  const outermostFirst = rules
    .toSorted((a, b) => a.folder.length - b.folder.length)
    .map(({ folder, content }) => ({
      folder,
      rules: content === null ? DENY_ALL : readHtaccess(Buffer.from(content, 'base64')),
    }));
  return paths.filter((path) => {
    const above = outermostFirst.filter(({ folder }) => path.startsWith(folder));
    return isDenied(
      above.map(({ folder, rules }) => ({ rules, path: path.slice(folder.length) })),
      path,
    );
  });
}

/** What the user chose by name, be it a file or the outermost folder, is taken as meant. */
const isSensitiveInFolder = (path: string): boolean =>
  path.includes('/') && isSensitive(path.slice(path.indexOf('/') + 1));
