import { buffer } from 'node:stream/consumers';
import { LRUCache } from 'lru-cache';
import type { Note } from '../../platform/errors/note.js';
import { isProblem } from '../../platform/errors/problem.js';
import { readBytes } from '../../platform/storage/read-bytes.js';
import type { RootPlace } from '../../platform/storage/root-file.js';
import type { Roots } from '../../platform/storage/roots.js';
import { DENY_ALL, isDenied, readHtaccess, type AccessRules } from './htaccess.js';

const MAX_HTACCESS_BYTES = 4 * 1024 * 1024;
const NO_RULES: AccessRules = { sections: [], forbidden: [] };

/** Tells which files of a root the old site's `.htaccess` files kept from visitors. */
export class DeniedFolders {
  private readonly rules = new LRUCache<string, Promise<AccessRules>>({ max: 1000 });

  constructor(private readonly roots: Roots) {}

  async reasonFor({ root, path }: RootPlace): Promise<Note | null> {
    const names = path.split('/');
    const folders = [];
    for (let depth = 0; depth < names.length; depth++) {
      const rules = await this.rulesAt(root, [...names.slice(0, depth), '.htaccess'].join('/'));
      if (rules !== NO_RULES) folders.push({ rules, path: names.slice(depth).join('/') });
    }
    if (!isDenied(folders, path)) return null;
    const detail =
      'An .htaccess file kept visitors from this file on the old site, so it is private.';
    return { code: 'private_denied', detail };
  }

  private rulesAt(root: string, path: string): Promise<AccessRules> {
    const key = `${root}\0${path}`;
    let rules = this.rules.get(key);
    if (!rules) {
      this.rules.set(key, (rules = this.read(root, path)));
      rules.catch(() => this.rules.delete(key));
    }
    return rules;
  }

  private async read(root: string, path: string): Promise<AccessRules> {
    try {
      const { source, size } = await this.roots.open(root, path);
      try {
        if (size > MAX_HTACCESS_BYTES) return DENY_ALL;
        return readHtaccess(await buffer(readBytes(source, size)));
      } finally {
        await source.close();
      }
    } catch (error) {
      if (isProblem(error, 'source_not_found', 'source_not_a_file')) return NO_RULES;
      // Apache, too, refuses everything below a file that it cannot read.
      if (isProblem(error, 'source_unreadable', 'source_outside_root')) return DENY_ALL;
      throw error;
    }
  }
}
