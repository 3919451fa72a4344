import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { Injectable } from '@nestjs/common';
import { addressKey, parseAddress } from '../../files/aliases/address.js';
import { aliasKey, aliasOfUrl } from '../../files/aliases/alias.js';
import { Aliases } from '../../files/aliases/aliases.js';
import { AliasesRepository } from '../../files/aliases/aliases.repository.js';
import type { BlobRow } from '../../files/blobs/blob.entity.js';
import type { Adopt } from '../../files/blobs/blobs.js';
import { changeTime } from '../../files/change-time.js';
import { newFileRow, usableName } from '../../files/file-rows.js';
import { FileWrites } from '../../files/file-writes.js';
import type { FileRow, Visibility } from '../../files/file.entity.js';
import { FilesRepository } from '../../files/files.repository.js';
import { percentDecode } from '../../http/percent-decode.js';
import type { Transaction } from '../../platform/database/database.js';
import { indexKey, randomId } from '../../platform/database/keys.js';
import { isProblem } from '../../platform/errors/problem.js';
import { countWarning } from '../count-warning.js';
import type { IngestRow, Publication } from '../ingest.entity.js';
import { KnownFiles, type Known } from '../transfer/known-files.js';
import { otherUrlKeys, urlKey } from '../transfer/source-keys.js';
import { feedAddresses, isSecretFeed, secretUrlOf } from './feed-addresses.js';
import type { Joining } from './page-copier.js';
import { shownUrl } from './url-parameters.js';

/** Apps should see a new episode within minutes. */
const MAX_AGE_SECONDS = 300;

// A feed's source keys are unlike any entry's, so no manifest takes its file over. They are stored.
const FETCHED = 'feed at';
const SELF_LINKED = 'feed of';
const SECRET = 'feed behind';
const UNADDRESSED = 'feed named';

export interface WrittenFeed extends Pick<Joining, 'root' | 'marks'> {
  blob: BlobRow;
}

type Outcome = Omit<Publication, 'keepsPages'>;

/** Makes a written feed a file, or the new content of the one that an earlier run made. */
@Injectable()
export class FeedFile {
  constructor(
    private readonly files: FilesRepository,
    private readonly writes: FileWrites,
    private readonly aliases: Aliases,
    private readonly aliasRows: AliasesRepository,
  ) {}

  async save(
    tx: Transaction,
    adopt: Adopt,
    ingest: IngestRow,
    feed: WrittenFeed,
  ): Promise<Outcome> {
    const outcome: Outcome = { warnings: [] };
    const warn = (kind: string): void => countWarning(outcome.warnings, kind, 1);
    const { route, self } = feedAddresses(ingest);
    const addresses = self ? [...route, self] : route;
    const secretUrl = secretUrlOf(ingest);
    // A members' feed often shares its path with a public one, which it must never replace.
    const keys = secretUrl === undefined ? keysOf(route, self, feed) : [secretKey(secretUrl)];
    const known = await (secretUrl === undefined
      ? this.find(tx, keys, route, self)
      : this.find(tx, keys, []));
    const { tombstone } = known;
    if (!known.file && tombstone && !tombstone.undone && !ingest.options.replace) {
      warn('feed_deleted');
      return outcome;
    }

    const { sha256, size } = feed.blob;
    const isKept = known.file !== null && isNewer(known.file, ingest);
    const content = isKept
      ? undefined
      : {
          blobKey: (await adopt([feed.blob])).get(sha256),
          sha256,
          size,
          origin: { sha256, size, lastModified: new Date(ingest.createdAt).toISOString() },
        };
    const visibility = visibilityOf(known, ingest);
    const contentType = `application/${feed.root === 'feed' ? 'atom' : 'rss'}+xml; charset=utf-8`;
    let { file } = known;
    outcome.isWritten = !isKept && file?.sha256 !== sha256;
    if (file) {
      file = await this.writes.update(tx, file, {
        ...content,
        visibility,
        ...(route.length > 0 && { sourceKey: keys[0] }),
        ...(outcome.isWritten && {
          contentType: file.edited?.includes('contentType') ? undefined : contentType,
          edited: file.edited?.filter((field) => field !== 'content'),
          modifiedAt: changeTime(file),
        }),
      });
    } else {
      file = newFileRow({
        ...content,
        id: tombstone?.id ?? randomId(),
        name: nameOf(addresses[0]),
        title: feed.marks.get('title') ?? null,
        sha256,
        size,
        contentType,
        visibility,
        edited:
          tombstone?.visibility === 'private' && visibility === 'private' ? ['visibility'] : null,
        disposition: 'inline',
        maxAge: MAX_AGE_SECONDS,
        source: addresses[0] ? shownUrl(addresses[0].href) : 'a feed',
        sourceKey: keys[0],
        ingestId: ingest.id,
        modifiedAt: tombstone && tombstone.sha256 !== sha256 ? changeTime(tombstone) : Date.now(),
      });
      await this.writes.insert(tx, [file]);
      await this.files.in(tx).deleteTombstones([file.id]);
    }

    if (isKept) warn('feed_kept');
    if (isSecretFeed(ingest) && visibility === 'private') warn('feed_private');
    if (addresses.length === 0) warn('feed_address_unknown');
    if (!(await this.addAliases(tx, file, addresses))) warn('feed_address_taken');
    return { ...outcome, fileId: file.id };
  }

  /** Feeds that were copied from one another share a self link, so a fetched one goes by its URL. */
  private async find(tx: Transaction, keys: string[], route: URL[], self?: URL): Promise<Known> {
    const files = this.files.in(tx);
    const known = await KnownFiles.load(
      files,
      keys.map((key) => ({ key })),
    );
    const found = known.find({ key: known.firstKnownKey(keys) ?? '' });
    const address = route[0] ?? self;
    if (found.file || found.tombstone || !address) return found;

    // It may have been fetched from another of its addresses before.
    const alias = aliasOfUrl(address);
    const { path, parameters } = parseAddress(alias.path);
    const holders = await this.aliasRows.in(tx).withAnyAddress([addressKey(path, parameters)]);
    const holder = holders.find(({ host }) => host === alias.host);
    const file = holder && (await files.byId(holder.fileId));
    const isSameFeed =
      file?.sourceKey?.startsWith(FETCHED) && (route.length === 0 || self?.href === address.href);
    return { file: isSameFeed && file ? file : null, tombstone: null };
  }

  /** Gives whether the file answers at all of them, but for those that were taken from it. */
  private async addAliases(tx: Transaction, file: FileRow, addresses: URL[]): Promise<boolean> {
    const wanted = addresses
      .map(aliasOfUrl)
      .filter((alias) => !file.removedAliases?.includes(aliasKey(alias)))
      .map((alias) => ({ alias, fileId: file.id }));
    return !(await this.aliases.add(tx, wanted)).some((result) => isProblem(result));
  }
}

const secretKey = (url: string): string =>
  `${SECRET} ${createHash('sha256').update(url).digest('hex')}`;

/** The first is the one to store. */
function keysOf(route: URL[], self: URL | undefined, { marks }: WrittenFeed): string[] {
  const spellings = (kind: string, urls: URL[]): string[] =>
    urls.flatMap((url) => [urlKey(url), ...otherUrlKeys(url)]).map((key) => kind + key);
  const selfLink = self ? [self] : [];
  if (route.length > 0) {
    return [...spellings(FETCHED, route), ...spellings(SELF_LINKED, [...route, ...selfLink])];
  }
  if (self) return [...spellings(SELF_LINKED, selfLink), ...spellings(FETCHED, selfLink)];
  return [indexKey(`${UNADDRESSED} ${JSON.stringify([...marks].sort())}`)];
}

/** Its bytes were replaced through the API, or come from an ingest that started later. */
function isNewer(file: FileRow, { options, createdAt }: IngestRow): boolean {
  if (options.replace) return false;
  return (
    Boolean(file.edited?.includes('content')) ||
    Date.parse(file.origin?.lastModified ?? '') > createdAt
  );
}

function visibilityOf({ file, tombstone }: Known, ingest: IngestRow): Visibility {
  const { visibility, replace } = ingest.options;
  const isSecret = isSecretFeed(ingest);
  const isOverruled = replace && visibility !== undefined;
  if (file?.edited?.includes('visibility') && !isOverruled) return file.visibility;
  if (isSecret || (!file && tombstone?.visibility === 'private' && !isOverruled)) return 'private';
  return visibility ?? file?.visibility ?? 'public';
}

function nameOf(address: URL | undefined): string {
  const name = percentDecode(posix.basename(address?.pathname ?? ''));
  return /.\.(xml|rss|atom)$/i.test(name) ? usableName(name) : 'feed.xml';
}
