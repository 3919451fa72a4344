import { posix } from 'node:path';
import { Injectable } from '@nestjs/common';
import { CollectionsRepository } from '../collections/collections.repository.js';
import { FilesRepository } from '../files/files.repository.js';
import { rootKey } from '../files/root-key.js';
import { isProblem } from '../platform/errors/problem.js';
import type { RootPlace } from '../platform/storage/root-file.js';
import { Roots } from '../platform/storage/roots.js';
import { walkFolder, type FoundPath } from '../platform/storage/walk-folder.js';
import { HashSet } from '../platform/text/hash-set.js';
import type { AuditProgress, Finding } from './audit.entity.js';
import { folderKey, ItemFolders } from './item-folders.js';
import { batchWith, NO_FILE, type Batch, type SearchPhase } from './phase.js';

const PATHS_AT_ONCE = 1000;
const REMEDY = 'List it in its manifest, or retry its entry if that failed, or move it away.';

type Found = RootPlace & FoundPath;

/** Files that are served in place but known by their old URL. No index finds them by their path. */
interface KnownByUrl {
  keys: HashSet;
  lastSeq: number;
}

/** Lists the folders of in-place collections for files that nothing registers, if asked to. */
@Injectable()
export class UnregisteredPhase implements SearchPhase {
  constructor(
    private readonly collections: CollectionsRepository,
    private readonly files: FilesRepository,
    private readonly roots: Roots,
  ) {}

  /** A batch's `after` is how many paths of a folder are done, a space, and the folder's key. */
  async *batches({ after }: AuditProgress): AsyncGenerator<Batch> {
    const [, done = '0', startKey = ''] = /^(\d+) (.*)$/s.exec(after) ?? [];
    const folders = await ItemFolders.load(this.collections);
    const byUrl: KnownByUrl = { keys: new HashSet(Infinity), lastSeq: 0 };
    const awayRoots = new Set<string>();
    let found: Found[] = [];
    for (const folder of folders.outermost()) {
      const [{ root }, key] = [folder, folderKey(folder)];
      if (key < startKey || awayRoots.has(root)) continue;
      let count = 0;
      try {
        // A folder that has not changed is listed in the same order after a restart.
        for await (const one of walkFolder(this.roots, folder)) {
          if (++count <= Number(done) && key === startKey) continue;
          after = `${count} ${key}`;
          if (!folders.isHousekeeping({ root, path: one.path })) found.push({ root, ...one });
          if (found.length < PATHS_AT_ONCE) continue;
          yield batchWith(after, { findings: await this.unregisteredAmong(found, byUrl) });
          found = [];
        }
      } catch (error) {
        if (!isProblem(error, 'root_unavailable')) throw error;
        awayRoots.add(root);
        const detail = `The search for unregistered files was not finished. ${error.detail}`;
        const findings = await this.unregisteredAmong(found.splice(0), byUrl);
        yield batchWith(after, { findings, warnings: [{ code: error.code, detail }] });
      }
    }
    yield batchWith(after, { findings: await this.unregisteredAmong(found, byUrl) });
  }

  /** A file that was deleted here is still in its manifest, so it is no finding. */
  private async unregisteredAmong(found: Found[], byUrl: KnownByUrl): Promise<Finding[]> {
    await this.catchUp(byUrl);
    const known = new Set<string | null>();
    const unknown = (): string[] => found.map(rootKey).filter((key) => !known.has(key));
    const lookForFiles = async (): Promise<void> => {
      for (const file of await this.files.placesOf('sourceKey', unknown()))
        known.add(file.sourceKey);
    };
    await lookForFiles();
    for (const { sourceKey, undone } of await this.files.tombstonesWithAnyOf(
      'sourceKey',
      unknown(),
    )) {
      if (!undone) known.add(sourceKey);
    }
    // A deleted file that came back between those two looks was in neither.
    await lookForFiles();
    const findings: Finding[] = [];
    for (const one of found) {
      if (known.has(rootKey(one)) || byUrl.keys.has(rootKey(one))) continue;
      const detail = await this.describe(one);
      if (detail === null) continue;
      const { root, path } = one;
      const name = posix.basename(path);
      findings.push({ ...NO_FILE, kind: 'unregistered', source: path, name, root, path, detail });
    }
    return findings;
  }

  private async catchUp(known: KnownByUrl): Promise<void> {
    const last = await this.files.settledSeq();
    while (known.lastSeq < last) {
      const files = await this.files.inPlaceBetween(known.lastSeq, last, PATHS_AT_ONCE);
      for (const { root, path, sourceKey } of files) {
        const key = rootKey({ root: root ?? '', path: path ?? '' });
        if (key !== sourceKey) known.keys.add(key);
      }
      known.lastSeq = files.at(-1)?.seq ?? last;
      await new Promise(setImmediate);
    }
  }

  /** `null` if nothing is there, as when a collection's folder is gone and its files are `missing`. */
  private async describe({ root, path, hasBadName }: Found): Promise<string | null> {
    const start = `"${path}" in the root "${root}" is not registered.`;
    if (hasBadName) return `${start} Its name is not UTF-8, so rename it first.`;
    try {
      await (await this.roots.open(root, path)).source.close();
      return `${start} ${REMEDY}`;
    } catch (error) {
      if (isProblem(error, 'source_not_found')) return null;
      if (!isProblem(error) || error.code === 'busy') throw error;
      return `It is not registered, and cannot be read. ${error.detail}`;
    }
  }
}
