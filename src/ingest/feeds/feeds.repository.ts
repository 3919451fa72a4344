import { Injectable } from '@nestjs/common';
import { MoreThanOrEqual, Raw, type FindOperator } from 'typeorm';
import { FileRow, TombstoneRow } from '../../files/file.entity.js';
import { insertMany } from '../../platform/database/prepared.js';
import { Repository } from '../../platform/database/repository.js';
import { EntryRow } from '../ingest.entity.js';
import { EpisodeRow, FeedPageRow } from './feed.entity.js';

/** Bounds the work for one entry where a whole site shares one path. */
export const MAX_KEYS_AT_PATH = 50;

/** Pages and episodes. `ingest` is an ingest's `seq`, and `bareKey` a URL's key without its query. */
@Injectable()
export class FeedsRepository extends Repository {
  pages(ingest: number, from = 1): Promise<FeedPageRow[]> {
    const where = { ingest, number: MoreThanOrEqual(from) };
    return this.table(FeedPageRow).find({ where, order: { number: 'ASC' } });
  }

  hasPageAt(ingest: number, url: string): Promise<boolean> {
    return this.table(FeedPageRow).existsBy([
      { ingest, url },
      { ingest, link: url },
    ]);
  }

  async insertPage(page: FeedPageRow): Promise<void> {
    await this.table(FeedPageRow).insert(page);
  }

  async deletePages(ingest: number, from: number): Promise<void> {
    await this.table(FeedPageRow).delete({ ingest, number: MoreThanOrEqual(from) });
  }

  episodesWithAnyOf(field: keyof EpisodeRow, values: string[]): Promise<EpisodeRow[]> {
    return this.table(EpisodeRow).findBy({ [field]: this.anyOf(values) });
  }

  saveEpisodes(episodes: EpisodeRow[]): Promise<void> {
    const distinct = new Map(episodes.map((episode) => [episode.sourceKey, episode]));
    return insertMany(this.manager, EpisodeRow, [...distinct.values()], { overwrite: true });
  }

  async entryKeysAt(ingest: number, bareKey: string): Promise<string[]> {
    const rows = await this.table(EntryRow).find({
      select: { identity: true },
      where: { ingest, identity: withAnyQuery(bareKey) },
      take: MAX_KEYS_AT_PATH,
    });
    return rows.flatMap(({ identity }) => identity ?? []);
  }

  filesAt(bareKey: string): Promise<FileRow[]> {
    const where = { sourceKey: withAnyQuery(bareKey) };
    return this.table(FileRow).find({ where, take: MAX_KEYS_AT_PATH });
  }

  tombstonesAt(bareKey: string): Promise<TombstoneRow[]> {
    const where = { sourceKey: withAnyQuery(bareKey) };
    return this.table(TombstoneRow).find({ where, take: MAX_KEYS_AT_PATH });
  }
}

/** The range lets an index serve, also under a collation that passes over punctuation. */
function withAnyQuery(bare: string): FindOperator<string> {
  return Raw(
    (column) =>
      `${column} BETWEEN :bare AND :last AND SUBSTR(${column}, 1, ${bare.length + 1}) IN (:bare, :start)`,
    { bare, last: `${bare}zzzz`, start: `${bare}?` },
  ) as FindOperator<string>;
}
