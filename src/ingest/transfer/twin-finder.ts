import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { TombstoneRow } from '../../files/file.entity.js';
import { FilesRepository } from '../../files/files.repository.js';
import { nameAndId } from '../../files/name-and-id.js';
import { TwinsRepository, type Content, type Twin } from '../../files/twins.repository.js';
import { indexKey } from '../../platform/database/keys.js';
import { Roots } from '../../platform/storage/roots.js';
import { EntriesRepository } from '../entries.repository.js';
import type { IngestRow } from '../ingest.entity.js';
import { MovedFiles, type SameBytes } from './moved-files.js';
import { matchSources, type SourceMatches } from './same-source.js';
import { urlKey } from './source-keys.js';
import type { Seen, Transferred } from './task.js';
import { groupBy, isSameSource, isUrlKey, MAX_TWINS, sourceNameOf, sourceOf } from './twins.js';
import { isHeldPrivate, likePrivate, likeReplaced } from './visibility.js';

/** With this many files, a content is looked up once in a run. */
const COMMON = 100;

interface Group extends SameBytes {
  /** The first few of each source name. */
  byName: Map<string, Twin[]>;
}

export class TwinMemory {
  readonly common = new LRUCache<string, Group>({
    maxSize: 4 * MAX_TWINS,
    sizeCalculation: ({ twins }) => twins.length,
  });

  /** For a dry run: the names of sources whose bytes no file has now, so that no size matches. */
  withheldNames?: Set<string>;

  /** A dry run moves nothing, so it must remember which files its entries would have been. */
  readonly claimed = new LRUCache<string, true>({ maxSize: 100_000, sizeCalculation: () => 1 });
}

interface Search {
  ingest: IngestRow;
  memory: TwinMemory;
  moved: MovedFiles;
  claimed: { has(id: string): boolean; set(id: string, value: true): unknown };
}

/** Looks for what is already here of entries that no file matches by id or source. */
@Injectable()
export class TwinFinder {
  constructor(
    private readonly twins: TwinsRepository,
    private readonly files: FilesRepository,
    private readonly entries: EntriesRepository,
    private readonly roots: Roots,
  ) {}

  /** Whether a dry run must read a new file to tell if its bytes are here. */
  async mayBeHere(size: number, sourceKey: string, memory: TwinMemory): Promise<boolean> {
    memory.withheldNames ??= new Set(
      (await this.twins.withheldSources(MAX_TWINS)).map(sourceNameOf),
    );
    return memory.withheldNames.has(sourceNameOf({ sourceKey })) || this.twins.hasSize(size);
  }

  async hasLeft(file: Twin, signal: AbortSignal): Promise<boolean> {
    return (await new MovedFiles(this.roots, this.twins, signal).presenceOf(file)) === 'left';
  }

  /** Sets the `moved` file of each new task, or else its `twins` and a reason to be private. */
  async find(
    items: Transferred[],
    ingest: IngestRow,
    memory: TwinMemory,
    signal: AbortSignal,
  ): Promise<void> {
    const news = items
      .flatMap(({ attempt, renditions }) => [attempt, ...renditions])
      .filter((attempt): attempt is Seen => attempt.kind === 'seen' && attempt.task.isNew === true);
    if (news.length === 0) return;
    const moved = new MovedFiles(this.roots, this.twins, signal);
    const claimed = ingest.options.dryRun ? memory.claimed : new Map<string, true>();
    const search = { ingest, memory, moved, claimed };
    const groups = await this.groupsOf(news, memory);
    const bySource = await matchSources(this.twins, this.files, news);
    for (const seen of news) {
      const group = groups.get(contentOf(seen).sha256);
      if (group && (await this.findMoved(seen, group, search))) continue;
      await this.relate(seen, bySource(seen), group, search);
    }
  }

  private async groupsOf(news: Seen[], { common }: TwinMemory): Promise<Map<string, Group>> {
    const contents = news.map(contentOf).filter(({ sha256 }) => sha256 !== '');
    const known = await this.twins.knownContents(contents);
    const groups = new Map<string, Group>();
    for (const content of contents) {
      const { sha256 } = content;
      if (!known.delete(sha256)) continue;
      const group = common.get(sha256) ?? groupOf(await this.twins.withContent(content, MAX_TWINS));
      if (group.twins.length >= COMMON) common.set(sha256, group);
      groups.set(sha256, group);
    }
    return groups;
  }

  private async findMoved(seen: Seen, group: Group, search: Search): Promise<boolean> {
    const { task, sourceInfo } = seen;
    if (task.entry.id !== undefined) return false;
    for await (const twin of search.moved.candidates(group, sourceInfo)) {
      if (search.claimed.has(twin.id) || !(await this.isFree(twin, search.ingest))) {
        group.movable.delete(twin);
        continue;
      }
      search.claimed.set(twin.id, true);
      group.movable.delete(twin);
      task.moved = twin;
      return true;
    }
    return false;
  }

  /** Whether a file is still as it was seen, and no other entry names it by its id or its URL. */
  private async isFree(twin: Twin, { seq }: IngestRow): Promise<boolean> {
    const { id, root, path, sourceKey } = twin;
    const now = await this.files.byId(id);
    if (now?.root !== root || now.path !== path || now.sha256 !== twin.sha256) return false;
    const identities = [`=${id}`, ...(sourceKey && isUrlKey(sourceKey) ? [sourceKey] : [])];
    return (await this.entries.knownIdentities(seq, identities.map(indexKey))).size === 0;
  }

  private async relate(
    seen: Seen,
    bySource: SourceMatches,
    group: Group | undefined,
    { ingest, moved }: Search,
  ): Promise<void> {
    const { task } = seen;
    if (!group && bySource.files.length + bySource.deleted.length === 0) return;
    const own = sourceOf(seen);
    const namesakes = group?.byName.get(sourceNameOf(own)) ?? [];
    const sameSource = [...bySource.files, ...namesakes.filter((twin) => isSameSource(twin, own))];
    const original =
      isLogged(seen, ingest) && originalAmong(seen, [...sameSource, ...namesakes], group);
    if (original) {
      task.originalId = original.renditionOf ?? original.id;
      task.twins = { sameSource: `the file ${task.originalId}`, isSecondAddress: true };
      return;
    }
    const privateBytes = group?.twins.slice(0, 1).find(isPrivate);
    const first = sameSource.find(isPrivate) ?? sameSource[0];
    task.twins = {
      sameSource: first && `the file ${nameAndId(first)}`,
      privateBytes: privateBytes && `the file ${nameAndId(privateBytes)}`,
    };

    const isPublicAsked = ingest.options.visibility === 'public';
    if (task.privateReason || (isPublicAsked && task.replace)) return;
    const holdsBack = (twin: Twin): boolean =>
      isPrivate(twin) && (!isPublicAsked || twin.renditionOf !== null || isHeldPrivate(twin));
    // A private file that is not at its path may well be this one.
    const mayHaveMoved = async (twin?: Twin): Promise<boolean> => {
      if (!twin || twin.size === 0 || !holdsBack(twin)) return false;
      if (twin.root !== null) return (await moved.presenceOf(twin)) !== 'here';
      return namesakes.includes(twin) && moved.isSourceGone(twin);
    };
    const likeliest = namesakes.find(isPrivate) ?? privateBytes;
    const hidden =
      sameSource.find(holdsBack) ??
      (await deletedAs(seen, bySource.deleted, moved)) ??
      ((await mayHaveMoved(likeliest)) ? likeliest : undefined);
    const replaced = sameSource.find(
      (twin) => twin.overruledSha256 !== null && twin.sha256 !== contentOf(seen).sha256,
    );
    if (hidden) task.privateReason = likePrivate(hidden, 'be the same as');
    else if (replaced) task.privateReason = likeReplaced(replaced);
  }
}

const isPrivate = ({ visibility }: Twin): boolean => visibility === 'private';

const contentOf = ({ sourceInfo: { origin } }: Seen): Content => origin;

/** Only the manifests that are made from access logs mark entries of their own as linked. */
const isLogged = ({ task }: Seen, { report }: IngestRow): boolean =>
  report.dialect === 'native' &&
  task.entry.origin === 'linked' &&
  task.entry.id === undefined &&
  !task.privateReason;

/** The file that a logged address leads to. A recording is known by its bytes, whatever its name. */
function originalAmong({ sourceInfo }: Seen, likely: Twin[], group?: Group): Twin | undefined {
  const isRecording = /^(audio|video)\//.test(sourceInfo.content?.contentType ?? '');
  const twins = likely.length === 0 && isRecording ? (group?.twins ?? []) : likely;
  return twins.find(isPrivate) ?? twins[0];
}

/** The deleted file that an entry stands for, apart from the one that it brings back itself. */
async function deletedAs(
  seen: Seen,
  deleted: TombstoneRow[],
  moved: MovedFiles,
): Promise<TombstoneRow | undefined> {
  const { id } = seen.task.entry;
  const own = sourceOf(seen);
  const redirects = seen.sourceInfo.redirects?.map(urlKey) ?? [];
  for (const one of deleted) {
    if (id === undefined ? one.sourceKey === own.sourceKey : one.id === id) continue;
    const isSame = isSameSource(one, own) || redirects.includes(one.sourceKey ?? '');
    if (isSame || (await moved.isSourceGone(one))) return one;
  }
  return undefined;
}

function groupOf(twins: Twin[]): Group {
  // A rendition that stands for its picture shares that one's path.
  const hasOwnPath = ({ root, renditionOf, formerSha256 }: Twin): boolean =>
    root !== null && !(renditionOf && formerSha256);
  const movable = new Set(twins.filter(hasOwnPath));
  return { twins, movable, presence: new Map(), byName: groupBy(twins, sourceNameOf) };
}
