import { pictureSize, pictureSizeAt } from './picture-size.js';
import type { FileRow } from '../file.entity.js';
import type { ByteSource } from '../../http/byte-source.js';
import { closeSource, readRange } from '../../platform/storage/read-bytes.js';
import type { Measured } from '../blobs/measure.js';

export type Dimensions = Pick<FileRow, 'width' | 'height'>;

/** A picture's size. `open` is called only for the few whose size lies past their first bytes. */
export async function dimensionsOf(
  contentType: string,
  { head, checksums }: Measured,
  open: () => Promise<ByteSource>,
): Promise<Dimensions> {
  const isPicture = contentType.startsWith('image/');
  let found = isPicture ? pictureSize(head) : null;
  if (isPicture && !found && checksums.size > head.length) {
    const source = await open();
    found = await pictureSizeAt(
      (at, length) => readRange(source, at, length),
      checksums.size,
    ).finally(() => closeSource(source));
  }
  return { width: found?.width ?? null, height: found?.height ?? null };
}
