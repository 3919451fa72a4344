/** A name that a file's original may have. */
export interface OriginalName {
  name: string;
  /** How many changes of name lie between the two. */
  steps: number;
  /** The copy's name could be chance, as with `banner-728x90.png`, so the pictures must agree. */
  needsProof: boolean;
}

const MOST_STEPS = 5;
const MAX_NAME_CHARACTERS = 300;
const PICTURE = /^(.+)\.(jpe?g|png|gif|webp|avif|bmp|tiff?|heic)$/is;
const CONVERTED_FROM = ['jpg', 'jpeg', 'png', 'gif', 'JPG', 'JPEG', 'PNG'];

/**
 * The files of which this one may be a copy, by the names that WordPress and its plugins give to
 * resized, edited and converted pictures. The nearest come first.
 */
export function originalNamesOf(name: string): OriginalName[] {
  if (name.length > MAX_NAME_CHARACTERS) return [];
  const found = new Map([[name, { name, steps: 0, needsProof: false }]]);
  for (const copy of found.values()) {
    if (copy.steps === MOST_STEPS) break;
    for (const [original, isChance] of oneStepBack(copy.name)) {
      const needsProof = (copy.needsProof || isChance) && !isNameOfEdit(copy.name);
      if (!found.has(original))
        found.set(original, { name: original, steps: copy.steps + 1, needsProof });
    }
  }
  found.delete(name);
  // WordPress names sizes after the upload, even when it lists a scaled copy and that is all there is.
  const scaled = [...found.values()]
    .filter((one) => one.needsProof && !/-(scaled|rotated)\b/.test(name))
    .map((one) => ({ ...one, name: one.name.replace(/\.\w+$/, '-scaled$&') }));
  return [...found.values(), ...scaled];
}

/** How many suffixes a name has, so that an original can be registered before its copies. */
export const copyDepthOf = (name: string): number =>
  Math.max(0, ...originalNamesOf(name).map(({ steps }) => steps));

export const isNameOfEdit = (name: string): boolean => /-e\d{10,13}\.\w+$/.test(name);

function oneStepBack(name: string): [name: string, isChance: boolean][] {
  const [, stem, ending = ''] = PICTURE.exec(name) ?? [];
  if (stem === undefined) return [];
  const isConverted = /^(webp|avif)$/i.test(ending);
  if (isConverted && PICTURE.test(stem)) return [[stem, false]];
  const [, base, type] = /^(.+)-(jpe?g|png|gif|pdf)$/is.exec(stem) ?? [];
  if (base && type && (isConverted || type === 'pdf')) return [[`${base}.${type}`, false]];

  const [, resized] = /^(.+)-\d{1,5}x\d{1,5}(?:@2x)?$/s.exec(stem) ?? [];
  const [, edited] = /^(.+)-(?:e\d{10,13}|scaled|rotated)$/s.exec(stem) ?? [];
  const originals: [string, boolean][] = [];
  if (isConverted)
    originals.push(...CONVERTED_FROM.map((from): [string, boolean] => [`${stem}.${from}`, true]));
  if (resized) originals.push([`${resized}.${ending}`, true]);
  if (edited) originals.push([`${edited}.${ending}`, false]);
  return originals;
}
