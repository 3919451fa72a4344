import { Injectable } from '@nestjs/common';
import { normalPath } from '../files/collection-paths.js';
import { fileNotFound } from '../files/file-id.js';
import { FilesRepository } from '../files/files.repository.js';
import { invalidRequest } from '../platform/api/fields.js';
import type { Transaction } from '../platform/database/database.js';
import { formatCount } from '../platform/text/amounts.js';
import { MAX_GALLERY_FILES } from './collection-schemas.js';
import type { Collection } from './collection.entity.js';
import { Contents } from './contents.js';
import { ContentsRepository } from './contents.repository.js';

/** The files of a gallery, each of which is a part of its own. */
@Injectable()
export class Galleries {
  constructor(
    private readonly contents: Contents,
    private readonly rows: ContentsRepository,
    private readonly files: FilesRepository,
  ) {}

  /** In order. */
  async fileIds(tx: Transaction, { version }: Collection): Promise<string[]> {
    return [...(await this.partsByFile(tx, version)).keys()];
  }

  /** Files that stay keep their paths. It updates the gallery's counts, which the caller saves. */
  async setFiles(tx: Transaction, gallery: Collection, given: string[]): Promise<void> {
    const { version } = gallery;
    const wanted = new Set(given);
    if (wanted.size > MAX_GALLERY_FILES) {
      const message = `a gallery holds ${formatCount(MAX_GALLERY_FILES)} files at most`;
      throw invalidRequest([{ path: ['addFileIds'], message }]);
    }
    const numbers = await this.partsByFile(tx, version);
    const found = await this.files.in(tx).namesOf([...wanted]);
    const names = new Map(found.map(({ id, name }) => [id, name]));
    const added = [...wanted]
      .filter((fileId) => !numbers.has(fileId))
      .map((fileId) => {
        const name = names.get(fileId);
        if (name === undefined) throw fileNotFound(fileId);
        return { fileId, path: normalPath(name) || 'file' };
      });

    const last = await this.rows.in(tx).lastOf(version, 'number');
    const removed = [...numbers.keys()].filter((fileId) => !wanted.has(fileId));
    await this.contents.removeFiles(tx, removed, version);
    await this.contents.addFiles(tx, version, added);
    const parts = added.map(({ fileId }, index) => {
      const number = last + 1 + index;
      numbers.set(fileId, number);
      const files = [{ fileId, role: null }];
      return { number, position: number, label: null, isContainer: false, files };
    });
    await this.contents.addParts(tx, version, parts);
    await this.rows.in(tx).savePositions(
      version,
      [...wanted].map((fileId, at) => ({ number: numbers.get(fileId) ?? 0, position: at + 1 })),
    );
    gallery.partCount = gallery.fileCount = wanted.size;
  }

  private async partsByFile(tx: Transaction, version: number): Promise<Map<string, number>> {
    const rows = this.rows.in(tx);
    const parts = await rows.positions(version, 0, MAX_GALLERY_FILES);
    const numbers = parts.map(({ number }) => number);
    const uses = await rows.filesOfParts(version, numbers);
    const fileIds = new Map(uses.map(({ part, fileId }) => [part, fileId]));
    return new Map(numbers.map((number) => [fileIds.get(number) ?? '', number]));
  }
}
