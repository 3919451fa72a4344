import { Injectable } from '@nestjs/common';
import { Contents, type NewPart } from '../../collections/contents.js';
import { FilesRepository, type FilePlace } from '../../files/files.repository.js';
import type { Transaction } from '../../platform/database/database.js';
import { indexKey } from '../../platform/database/keys.js';
import { limitThatFits } from '../../platform/database/row-sizes.js';
import { isProblem } from '../../platform/errors/problem.js';
import { Roots } from '../../platform/storage/roots.js';
import { EntriesRepository } from '../entries.repository.js';
import type { EntryRow, IngestRow, RecordedEntry } from '../ingest.entity.js';
import { Locator, type Location } from '../transfer/locator.js';
import { rootKey } from '../transfer/source-keys.js';
import type { DraftProgress } from './collecting.js';
import { pathInCollection, sortKeyOf } from './paths.js';
import { FOLDER_MAP, type IngestMemberRow, type IngestPartRow } from './structure.entity.js';
import { StructureRepository } from './structure.repository.js';

const ENTRIES_AT_ONCE = 1000;
/** Fewer, or each small record of a long response would load the entries of many others. */
const FIRST_ENTRIES = 50;
/** Of the first files and of the last, since a manifest may grow at either end. */
const KNOWN_FILES_KEPT = 5;

/** One of the places where an entry says that its file is. */
interface Source {
  declared: RecordedEntry;
  location: Location;
  /** For a failed entry, those under which its file may be registered. */
  keys: string[];
}

interface Member {
  entry: EntryRow;
  file: FilePlace;
  path: string;
}

/** The first step of a draft: takes the files of a collection's entries. */
@Injectable()
export class DraftFiles {
  constructor(
    private readonly entries: EntriesRepository,
    private readonly structure: StructureRepository,
    private readonly files: FilesRepository,
    private readonly contents: Contents,
    private readonly roots: Roots,
  ) {}

  /** Gives whether more may be left. The entries of one collection follow each other. */
  async addSome(
    tx: Transaction,
    ingest: IngestRow,
    collection: number,
    draft: DraftProgress,
  ): Promise<boolean> {
    const page = { after: draft.ordinal, limit: draft.first ? ENTRIES_AT_ONCE : FIRST_ENTRIES };
    const limit = limitThatFits(await this.entries.in(tx).sizes(ingest.seq, page), page.limit);
    const found = await this.entries.in(tx).page(ingest.seq, { ...page, limit });
    const end = found.findIndex((entry) => collectionOf(entry) > collection);
    const entries = end < 0 ? found : found.slice(0, end);
    draft.ordinal = entries.at(-1)?.ordinal ?? draft.ordinal;

    const own = entries.filter((entry) => collectionOf(entry) === collection);
    const members = await this.membersOf(tx, ingest, own, draft);
    const files = members.map(({ file, path }) => ({ fileId: file.id, path }));
    const fresh = new Set(await this.contents.addFiles(tx, draft.version, files));
    draft.first ??= files[0];
    const known = members.filter(({ entry }) => entry.status !== 'created');
    const ids = [...draft.knownFileIds, ...known.map(({ file }) => file.id)];
    ids.splice(KNOWN_FILES_KEPT, Math.max(0, ids.length - 2 * KNOWN_FILES_KEPT));
    draft.knownFileIds = ids;

    const place = { ingest: ingest.seq, collection };
    if (draft.map === null) {
      const shown = members.filter(
        ({ file, path }) => fresh.delete(file.id) && !file.renditionOf && !/\.m4s$/i.test(path),
      );
      if (shown.some(({ path }) => /\.m3u8?$/i.test(path))) draft.playlistsAfter = '';
      await this.addAsParts(tx, place, draft, shown);
    } else await this.structure.in(tx).saveMembers(keysOf(place, members));
    return entries.length === limit;
  }

  private async addAsParts(
    tx: Transaction,
    place: Pick<IngestPartRow, 'ingest' | 'collection'>,
    draft: DraftProgress,
    members: Member[],
  ): Promise<void> {
    const listed: NewPart[] = [];
    const unlisted: IngestPartRow[] = [];
    for (const { entry, file, path } of members) {
      if (entry.declared.origin === 'unlisted') {
        // A folder is listed in no useful order, so these wait to be sorted.
        const sortKey = sortKeyOf(path, entry.ordinal);
        unlisted.push({
          ...place,
          map: FOLDER_MAP,
          sortKey,
          declared: { files: [{ key: file.id }] },
        });
      } else {
        const number = (draft.parts += 1);
        const files = [{ fileId: file.id, role: entry.declared.member?.role ?? null }];
        listed.push({ number, position: number, label: null, isContainer: false, files });
      }
    }
    await this.contents.addParts(tx, draft.version, listed);
    await this.structure.in(tx).saveParts(unlisted);
  }

  /** An entry that failed this time keeps its place if its file was registered before. */
  private async membersOf(
    tx: Transaction,
    { options, report }: IngestRow,
    entries: EntryRow[],
    draft: DraftProgress,
  ): Promise<Member[]> {
    const locator = new Locator(options, report.dialect, this.roots);
    const located = entries.map((entry) => ({
      entry,
      sources: sourcesOf(entry, locator, options.root),
    }));
    const ids = entries.flatMap(({ fileId }) => fileId ?? []);
    const keys = located.flatMap(({ sources }) => sources.flatMap((source) => source.keys));
    const files = this.files.in(tx);
    const byId = new Map((await files.placesOf('id', ids)).map((file) => [file.id, file]));
    const byKey = new Map(
      (await files.placesOf('sourceKey', keys)).map((file) => [file.sourceKey, file]),
    );

    return located.flatMap(({ entry, sources }) => {
      const [earlier] = sources.flatMap((source) =>
        source.keys.flatMap((key) => byKey.get(key) ?? []),
      );
      const file = byId.get(entry.fileId ?? '') ?? earlier;
      const used = sources.find(({ declared }) => declared.source === file?.source) ?? sources[0];
      // A file without a source was uploaded under this id after the entry's was deleted.
      if (!file?.sourceKey || !used) return [];
      if (used.location.lookFor !== null) draft.isFromRoot = true;
      return { entry, file, path: pathInCollection(used.declared, used.location, file, options) };
    });
  }
}

const collectionOf = ({ declared }: EntryRow): number => declared.member?.collection ?? 1;

function sourcesOf(entry: EntryRow, locator: Locator, root: string | null): Source[] {
  const isFailed = entry.status === 'failed' && entry.fileId === null;
  return [entry.declared.source, ...(entry.declared.otherSources ?? [])].flatMap((source) => {
    const declared = { ...entry.declared, source };
    try {
      const location = locator.locate(declared);
      if (!isFailed) return { declared, location, keys: [] };
      const spellings = locator
        .pathsOf(declared)
        .map((path) => rootKey({ root: root ?? '', path }));
      return { declared, location, keys: [location.key, ...spellings] };
    } catch (error) {
      if (isProblem(error)) return [];
      throw error;
    }
  });
}

function keysOf(
  place: Pick<IngestMemberRow, 'ingest' | 'collection'>,
  members: Member[],
): IngestMemberRow[] {
  const rows = new Map<string, IngestMemberRow>();
  for (const { entry, file } of members) {
    const { key: given, role = null } = entry.declared.member ?? {};
    const key = given === undefined ? undefined : indexKey(given);
    if (key !== undefined && !rows.has(key))
      rows.set(key, { ...place, key, fileId: file.id, role });
  }
  return [...rows.values()];
}
