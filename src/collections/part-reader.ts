import { Injectable } from '@nestjs/common';
import type { FileRow } from '../files/file.entity.js';
import { FilesRepository } from '../files/files.repository.js';
import { limitThatFits } from '../platform/database/row-sizes.js';
import type { Moment, PartFileRow, PartRow } from './collection.entity.js';
import { ContentsRepository } from './contents.repository.js';

export interface PartFile {
  file: FileRow;
  role: string | null;
  /** In the collection, and not encoded. */
  path: string;
}

export interface Part {
  /** Counted from 1 among the parts that were asked for. */
  order: number;
  /** The manifest's, or else the title of its first file. */
  label: string | null;
  /** Its files stand for several other parts, as a PDF of a whole book does. */
  isContainer: boolean;
  files: PartFile[];
}

/** Where a page of parts ended. Its `position` counts private parts, so never show it to visitors. */
export interface PartCursor {
  position: number;
  order: number;
}

interface PartsWanted {
  after: PartCursor;
  limit: number;
  onlyPublic: boolean;
  /** With `onlyPublic`, keeps the private files too, but for those that an ingest added later. */
  orHeldAt?: Moment;
  /** With `onlyPublic`, leaves out an episode whose recording is not public. */
  isFeed?: boolean;
}

export const FIRST_PARTS: PartCursor = { position: 0, order: 0 };

/** What a file costs to hold, apart from its texts. */
const FILE_OVERHEAD_BYTES = 1000;

/** Reads parts in order, with their files. */
@Injectable()
export class PartReader {
  constructor(
    private readonly contents: ContentsRepository,
    private readonly files: FilesRepository,
  ) {}

  async page(
    version: number,
    { after, limit, onlyPublic, orHeldAt, isFeed = false }: PartsWanted,
  ): Promise<{ parts: Part[]; next: PartCursor | null }> {
    const found = await (onlyPublic
      ? this.contents.publicPartsAfter(version, after.position, limit + 1, { isFeed, orHeldAt })
      : this.contents.partsAfter(version, after.position, limit + 1));
    const uses = await this.contents.filesOfParts(
      version,
      found.map(({ number }) => number),
    );
    const rows = found.slice(0, await this.countThatFits(found, uses, limit));
    const filesByPart = await this.filesOf(version, rows, uses);
    const ids = uses.map(({ fileId }) => fileId);
    const added = orHeldAt && (await this.contents.addedAfter(orHeldAt, ids));
    const isShown = ({ file }: PartFile): boolean =>
      !onlyPublic || file.visibility === 'public' || added?.has(file.id) === false;
    const parts: Part[] = [];
    for (const { number, label, isContainer } of rows) {
      const files = (filesByPart.get(number) ?? []).filter(isShown);
      if (!files[0]) continue;
      const order = after.order + parts.length + 1;
      parts.push({ order, label: label ?? files[0].file.title, isContainer, files });
    }
    const last = found.length > rows.length ? rows.at(-1) : undefined;
    const next = last && { position: last.position, order: after.order + parts.length };
    return { parts, next: next ?? null };
  }

  private async countThatFits(
    parts: PartRow[],
    uses: PartFileRow[],
    limit: number,
  ): Promise<number> {
    const bytesByFile = await this.files.textSizesOf([
      ...new Set(uses.map(({ fileId }) => fileId)),
    ]);
    const sizes = new Map(parts.map(({ number, position }) => [number, { position, bytes: 0 }]));
    for (const { part, fileId } of uses) {
      const size = sizes.get(part);
      if (size) size.bytes += FILE_OVERHEAD_BYTES + (bytesByFile.get(fileId) ?? 0);
    }
    return limitThatFits([...sizes.values()], limit);
  }

  private async filesOf(
    version: number,
    parts: PartRow[],
    given: PartFileRow[],
  ): Promise<Map<number, PartFile[]>> {
    const byPart = new Map(parts.map(({ number }): [number, PartFile[]] => [number, []]));
    const uses = given.filter(({ part }) => byPart.has(part));
    const ids = [...new Set(uses.map(({ fileId }) => fileId))];
    const files = new Map((await this.files.withAnyOf('id', ids)).map((file) => [file.id, file]));
    const members = await this.contents.filesWithAnyOf(version, 'fileId', ids);
    const paths = new Map(members.map(({ fileId, path }) => [fileId, path]));
    for (const { part, fileId, role } of uses) {
      const [file, path] = [files.get(fileId), paths.get(fileId)];
      if (file && path !== undefined) byPart.get(part)?.push({ file, role, path });
    }
    return byPart;
  }
}
