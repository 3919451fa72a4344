import { read } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { pictureSize, pictureSizeAt } from './picture-size.js';
import type { FileRow } from '../file.entity.js';
import type { ByteSource } from '../../http/byte-source.js';
import { closeSource } from '../../platform/storage/read-bytes.js';
import type { Measured } from '../blobs/measure.js';

const readAt = promisify(read);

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
    found = await pictureSizeAt((at, length) => slice(source, at, length), checksums.size).finally(
      () => closeSource(source),
    );
  }
  return { width: found?.width ?? null, height: found?.height ?? null };
}

async function slice(source: ByteSource, position: number, length: number): Promise<Buffer> {
  if (source.kind === 'buffer') return source.buffer.subarray(position, position + length);
  if (source.kind === 'stream') return buffer(await source.stream(position, position + length - 1));
  const target = Buffer.allocUnsafe(length);
  return target.subarray(0, (await readAt(source.fd, target, 0, length, position)).bytesRead);
}
