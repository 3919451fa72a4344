import type { Mapping } from '../manifest.js';
import { readDate } from './dates.js';
import type { FieldName } from './dialect.js';
import { knownMapping } from './known-mappings.js';
import { MAX_PATHS } from './mapping-paths.js';
import type { Place } from './survey.js';

const SOURCE_NAME = /path|url|uri|href|src|^loc|file_?name|^file$/i;
const FILE_NAME = /^[^<>\n@]*[^<>\n@./\\]\.(?:[a-z][a-z\d]{1,4}|3gp|3g2|7z)(?:[?#]\S*)?$/i;
const NOT_MEDIA = /\.(?:html?|php|aspx?|xsd|dtd|com|org|net)(?:[?#].*)?$/i;
const PAGE_KIND = /page|context|landing|html/i;
const DERIVED_NAME = /thumb|preview|icon/i;
const MAX_LEVELS_UP = 3;

const hex = (digits: number) => (value: string) =>
  value.length === digits && /^[\da-f]+$/i.test(value);

/** A field is suggested when both its name and its values fit. Ids are the user's to choose. */
const clues: [field: FieldName, name: RegExp, fits: (value: string) => boolean][] = [
  ['size', /^(file.?|byte.?)?size|bytes$|^(content.?)?length$/i, (value) => /^\d+$/.test(value)],
  ['md5', /md5|checksum|digest|hash$/i, hex(32)],
  ['sha1', /sha.?1|checksum|digest|hash$/i, hex(40)],
  ['sha256', /sha|checksum|digest|hash$/i, hex(64)],
  ['sha512', /sha|checksum|digest|hash$/i, hex(128)],
  ['type', /type|mime|format/i, (value) => /^[a-z-]+\/[\w.+-]+$/i.test(value)],
  ['modified', /modif|updated|mtime|^date$/i, (value) => readDate(value).kind !== 'invalid'],
  ['title', /^(title|caption|label|name)$/i, () => true],
  ['private', /^(is.?)?private$|^visibility$/i, () => true],
  ['alt', /^alt(.?text)?$/i, () => true],
];

/** A guess at the mapping for a surveyed document, or `undefined` if nothing looks like a file. */
export function suggestMapping(places: Place[]): Mapping | undefined {
  const known = knownMapping(places);
  if (known) return known;
  const [best] = places
    .map((place) => ({ place, score: sourceScore(place) }))
    .filter(({ score }) => score > 0)
    .sort((a, b) => b.score - a.score);
  if (!best) return undefined;
  const source = best.place;
  const line = places.filter(
    (place) => !isAttribute(place) && sharedSteps(place, source) === place.path.length,
  );
  const alike = sourcesAlike(source, line);
  // Where several elements each list a file, each of those is an entry.
  const holder = line.at(-1) ?? source;
  const entry = alike.length > 1 ? holder : entryAround(source, line);
  const entries = alike.map((one) =>
    entry === holder
      ? one.path.slice(0, holder.path.length).slice(-2).join('/') + withoutPages(one)
      : entry.path.slice(-2).join('/'),
  );
  const title = titleAround(entry, line);
  const found = { source, ...(title && { title }), ...fieldsNear(entry, source) };
  const fields = Object.entries(found).map(([field, place]) => [field, pathFrom(entry, place)]);
  return { entry: entries.join(' | '), fields: Object.fromEntries(fields) as Mapping['fields'] };
}

function fieldsNear(entry: Place, source: Place): Partial<Record<FieldName, Place>> {
  const usable = valuesNear(entry).filter((place) => place !== source);
  const fields: Partial<Record<FieldName, Place>> = {};
  for (const [field, name, fits] of clues) {
    const match = usable.find((place) => name.test(nameOf(place)) && share(place, fits) > 0.5);
    if (match) fields[field] = match;
  }
  return fields;
}

/** Of the nearest ancestor that repeats, since the title of a whole document fits none of its files. */
function titleAround(entry: Place, line: Place[]): Place | undefined {
  const ancestors = line.slice(0, entry.path.length - 1).slice(-MAX_LEVELS_UP);
  const isTitle = (place: Place): boolean =>
    /^(title|caption)$/i.test(nameOf(place)) && sharedSteps(place, entry) < entry.path.length;
  return ancestors
    .reverse()
    .flatMap((ancestor) => (ancestor.count > 1 ? valuesNear(ancestor) : []))
    .find(isTitle);
}

function valuesNear(element: Place): Place[] {
  const nearby = [...element.children.values()];
  nearby.push(...nearby.flatMap(({ children }) => [...children.values()]));
  return nearby.filter(({ filled, count }) => filled > 0 && count <= element.count);
}

/** The source, and the same attribute of its element's siblings, as `image/@src` and `video/@src`. */
function sourcesAlike(source: Place, line: Place[]): Place[] {
  const siblings = isAttribute(source) ? [...(line.at(-2)?.children.values() ?? [])] : [];
  const others = siblings
    .filter((sibling) => !DERIVED_NAME.test(nameOf(sibling)))
    .flatMap(({ children }) => children.get(`@${nameOf(source)}`) ?? [])
    .filter((place) => place !== source && share(place, isMedia) > 0.5);
  return [source, ...others].slice(0, MAX_PATHS);
}

/** Conditions that leave out the kinds of link that lead to pages. A kind that was not seen stays in. */
function withoutPages({ samples, kinds }: Place): string {
  if (!samples.some(isMedia)) return '';
  const isPage = (value: string, kind: string): boolean =>
    !isMedia(value) && (NOT_MEDIA.test(value) || PAGE_KIND.test(kind));
  return [...new Set(kinds)]
    .filter((kind) => kind !== undefined)
    .filter((kind) => samples.every((value, at) => kinds[at] !== kind || isPage(value, kind)))
    .map((kind) => `[not(${kind})]`)
    .join('');
}

function pathFrom(entry: Place, place: Place): string {
  const shared = sharedSteps(entry, place);
  return '../'.repeat(entry.path.length - shared) + place.path.slice(shared).join('/') || '.';
}

function sharedSteps(one: Place, other: Place): number {
  const differing = one.path.findIndex((name, at) => name !== other.path[at]);
  return differing === -1 ? one.path.length : differing;
}

function sourceScore(place: Place): number {
  if (place.filled === 0 || /schemaLocation/i.test(nameOf(place))) return 0;
  const files = share(place, (value) => FILE_NAME.test(value));
  const media = share(place, isMedia);
  const paths = share(place, (value) => /[/\\]/.test(value));
  const isNamedSo = SOURCE_NAME.test(nameOf(place));
  if (!isNamedSo && media === 0) return 0;
  const variety = new Set(place.samples).size / place.samples.length;
  const likeness = files + 3 * media + (isNamedSo ? 1 + 2 * paths : paths);
  return likeness ** 2 * (1 + variety) * Math.log2(2 + place.filled);
}

/** The nearest element that repeats around the source, else the element that holds it. */
function entryAround(source: Place, line: Place[]): Place {
  const repeating = line.findLast((place, at) => place.count > (line[at - 1]?.count ?? 1));
  return repeating ?? line.at(isAttribute(source) ? -1 : -2) ?? source;
}

const isAttribute = ({ path }: Place): boolean => path.at(-1)?.startsWith('@') ?? false;

const isMedia = (value: string): boolean => FILE_NAME.test(value) && !NOT_MEDIA.test(value);

function nameOf({ path }: Place): string {
  return (path.at(-1) ?? '').replace('@', '');
}

function share({ samples }: Place, fits: (value: string) => boolean): number {
  return samples.filter(fits).length / samples.length;
}
