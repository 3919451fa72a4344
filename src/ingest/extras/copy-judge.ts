import { Injectable } from '@nestjs/common';
import type { FileRow } from '../../files/file.entity.js';
import type { ByteSource } from '../../http/byte-source.js';
import { BlobStore } from '../../platform/storage/blob-store.js';
import { Roots } from '../../platform/storage/roots.js';
import { VariantsService, type SizedPicture } from '../../variants/variants.service.js';

/** A file that a linked or unlisted picture may be a copy of. */
export interface Original {
  file: FileRow;
  needsProof: boolean;
}

/** Decides whether a picture that is named like a copy of another really is one. */
@Injectable()
export class CopyJudge {
  constructor(
    private readonly store: BlobStore,
    private readonly roots: Roots,
    private readonly variants: VariantsService,
  ) {}

  /** `copy` is the file as it is, or as it would be, registered. */
  async isCopyOf(copy: Picture, { file, needsProof }: Original): Promise<boolean> {
    if (!needsProof) return true;
    const [part, whole] = [this.sized(copy), this.sized(file)];
    // With no size to go by, the name decides.
    if (!part || !whole) return true;
    if (part.width > whole.width || part.height > whole.height) return false;
    // Each side was rounded to a whole pixel.
    const misfit = Math.abs(part.width * whole.height - part.height * whole.width);
    const isScaled = misfit <= Math.max(whole.width, whole.height);
    return isScaled || part.width === part.height || this.variants.isCropOf(part, whole);
  }

  private sized({ width, height, size, blobKey, root, path }: Picture): SizedPicture | null {
    if (!width || !height) return null;
    const open = async (): Promise<ByteSource> =>
      blobKey === null
        ? (await this.roots.open(root ?? '', path ?? '')).source
        : this.store.open(blobKey);
    return { width, height, size, open };
  }
}

type Picture = Pick<FileRow, 'width' | 'height' | 'size' | 'blobKey' | 'root' | 'path'>;
