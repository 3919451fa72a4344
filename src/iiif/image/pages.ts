import type { PictureSize } from '../../files/content/picture-size.js';
import { currentFacts } from '../../files/facts/facts.js';
import type { FileRow } from '../../files/file.entity.js';

/** The size of a TIFF's page, counted from 1, if it has several and they have been measured. */
export function sizeOfPage(file: FileRow, page: number): PictureSize | undefined {
  const [width, height] = currentFacts(file)?.pageSizes?.[page - 1] ?? [];
  return width && height ? { width, height } : undefined;
}

/** The numbers of the pages after the first that are worth showing. */
export function laterPages(file: FileRow): number[] {
  const [[width, height] = [0, 0], ...later] = currentFacts(file)?.pageSizes ?? [];
  // Some scanners add a thumbnail without marking it as one.
  const isThumbnail = ([across, down]: [number, number]): boolean =>
    2 * across <= width + 1 && Math.abs((across * height) / width - down) <= 2;
  return later.every(isThumbnail) ? [] : later.map((_, index) => index + 2);
}
