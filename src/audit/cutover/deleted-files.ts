import { parseAddress } from '../../files/aliases/address.js';
import { indexKey } from '../../platform/database/keys.js';
import type { CutoverRepository } from './cutover.repository.js';

const PAGE = 1000;
/** Enough for WordPress's year, month and name. */
const PARTS_COMPARED = 3;

/** The picture that a resized, edited or converted copy was made from, by WordPress's names. */
export function originalOf(path: string): string {
  return path
    .replace(/(?<=\.(?:jpe?g|png|gif))\.(?:webp|avif)$/i, '')
    .replace(/(?:-(?:\d{1,5}x\d{1,5}|e\d{10,13}|scaled|rotated)){1,4}(?=\.\w{1,5}$)/, '');
}

const endsOf = (path: string): string[] => {
  const parts = originalOf(path).split('/').filter(Boolean).slice(-PARTS_COMPARED);
  return parts.map((_, at) => parts.slice(at).join('/'));
};

/**
 * Gives a test of whether a host and target were those of a deleted file, or of a copy of it. A
 * deleted file's aliases are gone, so it goes by the URL or path that the file came from.
 */
export async function deletedFiles(
  records: CutoverRepository,
): Promise<(host: string, target: string) => boolean> {
  const urls = new Set<string>();
  const hashedKeys = new Set<string>();
  // Where a root's folder lay on the old site is not known, so only the ends of paths are compared.
  const rootEnds = new Set<string>();
  const rootPaths = new Set<string>();
  let page = await records.tombstones('', PAGE);
  for (; page.length > 0; page = await records.tombstones(page.at(-1)?.id ?? '', PAGE)) {
    for (const { sourceKey: key, undone, visibility } of page) {
      // A later run brings back what an undo deleted, but a log must not publish what a user made private.
      if (key === null || (undone && visibility !== 'private')) continue;
      const url = key.startsWith(' ') ? URL.parse(key) : null;
      if (key.startsWith('#')) hashedKeys.add(key);
      else if (url) for (const name of urlNames(url.pathname + url.search)) urls.add(name);
      else {
        const ends = endsOf(key.slice(key.indexOf(':/') + 1).normalize('NFC'));
        rootPaths.add(ends[0] ?? '');
        for (const end of ends) rootEnds.add(end);
      }
    }
  }
  return (host, target) => {
    const ends = endsOf(parseAddress(target).path);
    return (
      urls.has(urlNames(target)[0] ?? '') ||
      rootEnds.has(ends[0] ?? '') ||
      ends.some((end) => rootPaths.has(end)) ||
      ['http', 'https'].some((scheme) => hashedKeys.has(indexKey(` ${scheme}://${host}${target}`)))
    );
  };
}

/** With its query, and without, as `ep7.mp3?updated=1` is logged. */
function urlNames(target: string): string[] {
  const { path, parameters } = parseAddress(target);
  return [
    originalOf(path) + parameters.map((pair) => `&${pair.join('=')}`).join(''),
    originalOf(path),
  ];
}
