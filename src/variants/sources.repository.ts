import { Injectable } from '@nestjs/common';
import { BlobRow } from '../files/blobs/blob.entity.js';
import { FileRow } from '../files/file.entity.js';
import { Repository } from '../platform/database/repository.js';
import { inPlaceSeqOf, sourceOf } from './source-name.js';

/** Finds the bytes that variants were made from. */
@Injectable()
export class SourcesRepository extends Repository {
  /** Those of the names from `sourceOf` whose bytes no file has any more. */
  async goneOf(names: string[]): Promise<string[]> {
    const seqs = names.flatMap((name) => inPlaceSeqOf(name) ?? []);
    const blobs = await this.table(BlobRow).find({
      select: { key: true, sha256: true },
      where: { sha256: this.anyOf(names) },
    });
    const files = await this.table(FileRow).find({
      select: { id: true, seq: true, sha256: true, blobKey: true, drift: true },
      where: { seq: this.anyOf(seqs) },
    });
    const present = new Set([...blobs.map(({ sha256 }) => sha256), ...files.map(sourceOf)]);
    return names.filter((name) => !present.has(name));
  }
}
