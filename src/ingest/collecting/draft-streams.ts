import { Injectable } from '@nestjs/common';
import { DraftsRepository } from '../../collections/drafts/drafts.repository.js';
import { pathOfEntry, playlistText } from '../../collections/playlist-files.js';
import { FileReader } from '../../facts/file-reader.js';
import { playlistEntries } from '../../facts/playlist.js';
import { pathKeyOf } from '../../files/collection-paths.js';
import { FilesRepository } from '../../files/files.repository.js';
import type { Transaction } from '../../platform/database/database.js';
import { isProblem } from '../../platform/errors/problem.js';
import type { DraftProgress } from './collecting.js';

/** The next playlist of a draft. It is read between two transactions. */
export interface ReadPlaylist {
  version: number;
  /** `undefined` after the last. */
  pathKey: string | undefined;
  /** The path keys of what it names. */
  named: string[];
}

/** The step of a draft that leaves a stream with one part: its outermost HLS playlist. */
@Injectable()
export class DraftStreams {
  constructor(
    private readonly drafts: DraftsRepository,
    private readonly files: FilesRepository,
    private readonly reader: FileReader,
  ) {}

  async readNext({ version, playlistsAfter = '' }: DraftProgress): Promise<ReadPlaylist> {
    const playlist = await this.drafts.playlistAfter(version, playlistsAfter);
    if (!playlist) return { version, pathKey: undefined, named: [] };
    const { fileId, path, pathKey } = playlist;
    const text = await this.textOf(fileId);
    // A plain M3U lists songs, each of which stands on its own.
    const entries = text.includes('#EXT-X-') ? [...playlistEntries(text)] : [];
    const named = entries.flatMap(({ uri }) => pathOfEntry(uri, path) ?? []).map(pathKeyOf);
    return { version, pathKey, named: named.filter((key) => key !== pathKey) };
  }

  /** Gives whether more may be left. */
  async apply(tx: Transaction, draft: DraftProgress, read?: ReadPlaylist): Promise<boolean> {
    if (read?.version !== draft.version) return true;
    await this.drafts.in(tx).deletePartsAt(draft.version, read.named);
    draft.playlistsAfter = read.pathKey;
    return read.pathKey !== undefined;
  }

  private async textOf(fileId: string): Promise<string> {
    const file = await this.files.byId(fileId);
    try {
      return file ? await playlistText(this.reader, file) : '';
    } catch (error) {
      // Its segments then stay parts, which loses nothing.
      if (isProblem(error)) return '';
      throw error;
    }
  }
}
