import type { PictureSize } from '../files/content/picture-reading.js';
import { currentFacts } from '../files/facts/facts.js';
import type { FileRow } from '../files/file.entity.js';
import { FITS_PAGE, tag, withQuery, type Embeddable } from './tags.js';

const WIDEST_FRAME = 1920;
/** Twice as wide as a sound's player, for sharp screens. */
const COVER_WIDTH = 640;
const PLAYER_WIDTH = 300;

/** `false` for a file that is known to have none: a damaged one, or a sound without a cover. */
export function mayHavePoster(file: FileRow): boolean {
  const facts = currentFacts(file);
  if (facts?.playlist) return false;
  if (!facts)
    return !file.contentType.startsWith('audio/') && !file.contentType.includes('mpegurl');
  return facts.size !== undefined || Boolean(facts.streams?.video ?? facts.streams?.cover);
}

export function posterUrl({ url, width }: Embeddable): string {
  return withQuery(url, `poster&width=${Math.min(width ?? WIDEST_FRAME, WIDEST_FRAME)}`);
}

function posterTag(src: string, size: PictureSize, alt: string): string {
  return tag('img', { src, ...size, alt, loading: 'lazy', style: `display:block;${FITS_PAGE}` });
}

/** A sound's cover, to stand above its player. */
export function coverTag(file: Embeddable): string | null {
  const cover = currentFacts(file)?.streams?.cover;
  if (!cover) return null;
  const size = {
    width: PLAYER_WIDTH,
    height: Math.round((PLAYER_WIDTH * cover.height) / cover.width),
  };
  return posterTag(withQuery(file.url, `poster&width=${COVER_WIDTH}`), size, '');
}

/** A PDF's first page, for browsers that show no PDF inside a page, as on phones. */
export function firstPageTag(file: Embeddable): string | null {
  const size = currentFacts(file)?.size;
  return size ? posterTag(posterUrl({ ...file, ...size }), size, file.alt ?? '') : null;
}
