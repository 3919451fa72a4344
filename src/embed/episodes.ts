import { Injectable } from '@nestjs/common';
import { ContentsRepository } from '../collections/contents.repository.js';
import type { FileRow } from '../files/file.entity.js';
import { FilesRepository } from '../files/files.repository.js';
import { MembershipsRepository } from '../files/memberships.repository.js';
import { isSubtitles } from '../playback/subtitles/subtitles.js';
import { MAX_SOURCES, MAX_TRACKS } from './embed-schemas.js';

export interface Companions {
  alternates: FileRow[];
  transcripts: FileRow[];
}

/** What a feed lists beside an episode's recording. */
@Injectable()
export class Episodes {
  constructor(
    private readonly memberships: MembershipsRepository,
    private readonly contents: ContentsRepository,
    private readonly files: FilesRepository,
  ) {}

  /** Nobody has named these, so a public file's markup gets no link to a private one. */
  async companionsOf(file: FileRow): Promise<Companions> {
    const roles = await this.rolesBeside(file.id);
    const rows = new Map(
      (await this.files.withAnyOf('id', [...roles.keys()])).map((row) => [row.id, row]),
    );
    const withRole = (wanted: string): FileRow[] =>
      [...roles]
        .flatMap(([id, role]) => (role === wanted ? (rows.get(id) ?? []) : []))
        .filter(({ visibility }) => visibility === 'public' || file.visibility === 'private');
    return {
      alternates: withRole('alternate').slice(0, MAX_SOURCES),
      transcripts: withRole('transcript').filter(isSubtitles).slice(0, MAX_TRACKS),
    };
  }

  /** By file id, from the oldest feed in which the file is an episode's recording. */
  private async rolesBeside(id: string): Promise<Map<string, string | null>> {
    for (const { version } of await this.memberships.ofFiles([id])) {
      const part = await this.contents.partWith(version, id, ['enclosure', 'alternate']);
      if (part === null) continue;
      const others = (await this.contents.filesOfParts(version, [part])).filter(
        ({ fileId }) => fileId !== id,
      );
      if (others.length > 0) return new Map(others.map(({ fileId, role }) => [fileId, role]));
    }
    return new Map();
  }
}
