import { Injectable } from '@nestjs/common';
import type { FileRow } from '../../files/file.entity.js';
import { FilesRepository } from '../../files/files.repository.js';
import { nameAndId } from '../../files/name-and-id.js';
import { indexKey } from '../../platform/database/keys.js';
import type { Note } from '../../platform/errors/note.js';
import type { IngestRow } from '../ingest.entity.js';
import type { ManifestEntry } from '../manifest.js';
import { KnownFiles } from '../transfer/known-files.js';
import { urlKey } from '../transfer/source-keys.js';
import type { SourceInfo, Task } from '../transfer/task.js';
import { isSecretFeed } from './feed-addresses.js';
import { FeedsRepository, MAX_KEYS_AT_PATH } from './feeds.repository.js';
import { answersFor, isStableAlone, otherAddressesOf, stableUrl } from './other-addresses.js';

const urlOf = ({ location }: Task): URL | null => location.url ?? location.fallback?.url ?? null;

const bareKey = (url: URL): string => urlKey(new URL(url.origin + url.pathname));

/** `null` for the key of a path, and for one so long that it was hashed. */
const urlOfKey = (key: string | null): URL | null => (key?.startsWith(' ') ? URL.parse(key) : null);

/** The same for every version of one episode's file. It is stored, so its form must not change. */
export function episodeOf(task: Task): string | null {
  const [{ guid }, url] = [task.entry, urlOf(task)];
  return guid === undefined || !url ? null : indexKey(`${urlKey(stableUrl(url))} ${guid}`);
}

/** Knows an episode again under another query, and finds its other addresses. */
@Injectable()
export class Episodes {
  constructor(
    private readonly feeds: FeedsRepository,
    private readonly files: FilesRepository,
  ) {}

  /** Gives `formerKey` to each task whose episode was registered under another URL. */
  async findFormerKeys({ seq }: IngestRow, tasks: Task[]): Promise<void> {
    const episodes = tasks.flatMap((task) => episodeOf(task) ?? []);
    if (episodes.length === 0) return;
    const recorded = await this.feeds.episodesWithAnyOf('episode', episodes);
    const ownKey = (task: Task): string => (task.location.fallback ?? task.location).key;
    const keys = [...tasks.map(ownKey), ...recorded.map(({ sourceKey }) => sourceKey)];
    const known = await KnownFiles.load(
      this.files,
      keys.map((key) => ({ key })),
    );
    for (const task of tasks) {
      const [episode, url] = [episodeOf(task), urlOf(task)];
      if (episode === null || !url || known.firstKnownKey([ownKey(task)])) continue;
      const former =
        known.firstKnownKey(
          recorded.filter((row) => row.episode === episode).map(({ sourceKey }) => sourceKey),
        ) ?? (await this.unrecordedKey(task, url));
      if (former === undefined) continue;
      // A feed that lists both URLs means two files, whatever its guids say.
      if (await this.hasTwin(seq, url)) {
        const [file] = await this.files.withAnyOf('sourceKey', [former]);
        if (file?.visibility === 'private') task.privateReason ??= likePrivate(file);
      } else task.formerKey = former;
    }
  }

  /** Leaves out an address that would answer for another entry of the feed. */
  async otherAddresses(ingest: IngestRow, task: Task, { redirects }: SourceInfo): Promise<URL[]> {
    const source = urlOf(task);
    if (!source) return [];
    const free: URL[] = [];
    for (const url of otherAddressesOf(source, redirects ?? [], isSecretFeed(ingest))) {
      const others = await this.othersAt(ingest.seq, url, source);
      if (others && !others.some((other) => answersFor(url, other))) free.push(url);
    }
    return free;
  }

  private async hasTwin(ingest: number, url: URL): Promise<boolean> {
    const others = (await this.othersAt(ingest, url, url)) ?? [];
    return others.some((other) => stableUrl(other).href === stableUrl(url).href);
  }

  /** The URLs of the other entries that have this path, or `null` if there are too many to tell. */
  private async othersAt(ingest: number, url: URL, own: URL): Promise<URL[] | null> {
    const keys = await this.feeds.entryKeysAt(ingest, bareKey(url));
    if (keys.length === MAX_KEYS_AT_PATH && stableUrl(url).search === '') return null;
    return keys.filter((key) => key !== urlKey(own)).flatMap((key) => urlOfKey(key) ?? []);
  }

  /** Version 0.1.0 kept no guids, so the URL must tell, with the title or the date. */
  private async unrecordedKey(task: Task, url: URL): Promise<string | undefined> {
    if (!isStableAlone(url)) return undefined;
    const stable = stableUrl(url).href;
    const versionsAmong = async <Row extends { sourceKey: string | null }>(
      rows: Row[],
    ): Promise<Row[]> => {
      const versions = rows.filter(({ sourceKey }) => {
        const other = urlOfKey(sourceKey);
        return other !== null && stableUrl(other).href === stable;
      });
      if (versions.length === 0) return [];
      const keys = versions.flatMap(({ sourceKey }) => sourceKey ?? []);
      const others = await this.feeds.episodesWithAnyOf('sourceKey', keys);
      return versions.filter((row) => !others.some(({ sourceKey }) => sourceKey === row.sourceKey));
    };
    const files = await versionsAmong(await this.feeds.filesAt(bareKey(url)));
    const hidden = files.find(({ visibility }) => visibility === 'private');
    const [newest] = files
      .filter((file) => !file.renditionOf && mayBeSame(file, task.entry))
      .sort((a, b) => b.seq - a.seq);
    if (hidden && !newest) task.privateReason ??= likePrivate(hidden);
    // Version 0.1.0 made a file of each version. The one that was hidden here counts.
    const former =
      (newest && hidden && mayBeSame(hidden, task.entry) ? hidden : newest) ??
      (await versionsAmong(await this.feeds.tombstonesAt(bareKey(url))))[0];
    return former?.sourceKey ?? undefined;
  }
}

const likePrivate = (file: FileRow): Note => ({
  code: 'private_like_another',
  detail: `It may be the same episode as the private file ${nameAndId(file)}, so it is private too.`,
});

const mayBeSame = (file: FileRow, { title, modified }: ManifestEntry): boolean =>
  file.title === null ||
  file.title === title ||
  Boolean(file.edited?.includes('title')) ||
  file.modifiedAt === Date.parse(modified ?? '');
