import { posix } from 'node:path';
import { aliasOfUrl, parseAlias, type Alias } from '../../files/aliases/alias.js';
import { normalPath } from '../../files/collection-paths.js';
import { percentDecode } from '../../http/percent-decode.js';
import type { Note } from '../../platform/errors/note.js';
import { isProblem, Problem } from '../../platform/errors/problem.js';
import { PLACEHOLDER, type TEMPLATE_FIELDS } from '../alias-template.js';
import type { IngestOptions } from '../ingest-options.js';
import type { ManifestEntry } from '../manifest.js';
import type { Location } from './locator.js';

type EntryField = Exclude<(typeof TEMPLATE_FIELDS)[number], 'dir'>;

export interface AliasInputs {
  entry: ManifestEntry;
  location: Location;
  /** The path in the root at which the file was found, if it was. */
  foundPath?: string;
  name?: string;
  isRendition: boolean;
  otherAddresses?: URL[];
}

/** The old addresses of an entry. One that cannot be made becomes a warning. */
export function aliasesOf(inputs: AliasInputs, options: IngestOptions, warnings: Note[]): Alias[] {
  const { entry, location, isRendition } = inputs;
  const { aliasPrefix, aliasTemplate } = options;
  const aliases: Alias[] = [];
  const add = (make: () => string): void => {
    try {
      aliases.push(parseAlias(withSlash(make())));
    } catch (error) {
      if (!isProblem(error)) throw error;
      warnings.push({ code: error.code, detail: error.detail });
    }
  };
  const url = location.url ?? location.fallback?.url;
  if (url) aliases.push(aliasOfUrl(url));
  if (aliasPrefix !== undefined && location.relative !== null) {
    const folder = withDir(aliasPrefix, options).replace(/\/+$/, '');
    add(() => `${folder}/${encodePath(oldPath(inputs, options))}`);
  }
  if (aliasTemplate !== undefined && !isRendition && !entry.origin)
    add(() => fill(withDir(aliasTemplate, options), inputs, options));
  if (entry.alias !== undefined) add(() => entry.alias ?? '');
  for (const page of entry.pages ?? []) add(() => page);
  return [
    ...(entry.exported?.aliases ?? []),
    ...aliases,
    ...(inputs.otherAddresses ?? []).map(aliasOfUrl),
  ];
}

/** What to try when an alias is taken, if other items may have the same paths as this one. */
export function adviceOnCollision({
  dir,
  aliasPrefix,
  aliasTemplate,
}: IngestOptions): string | null {
  const pattern = aliasTemplate ?? (aliasPrefix && `${aliasPrefix.replace(/\/+$/, '')}/{path}`);
  if (!pattern || !normalPath(dir ?? '') || pattern.includes('{dir}')) return null;
  const example = pattern.replace(/\{(path|source|name)\}/, '{dir}/$&');
  return `If several items have this path, tell them apart with {dir}${example === pattern ? '' : `, as in aliasTemplate=${example}`}.`;
}

/** At the top of a root there is no folder, and so no slash after it. */
function withDir(pattern: string, options: IngestOptions): string {
  const dir = normalPath(options.dir ?? '');
  return pattern.replace(/\{dir\}(\/?)/g, (_, slash: string, at: number) => {
    const isInQuery = pattern.slice(0, at).includes('?');
    const text = isInQuery
      ? encodeURIComponent(dir)
      : encodePath(dir).replace(/[{}]/g, encodeURIComponent);
    return dir === '' ? '' : text + slash;
  });
}

const withSlash = (text: string): string => (/^(\/|https?:\/\/)/i.test(text) ? text : `/${text}`);

/** Only what would otherwise change the meaning, so that an exported alias stays readable. */
const encodePath = (path: string): string => path.replace(/[%?#\s]/g, encodeURIComponent);

/** The path that old links used below the prefix, decoded. */
export function oldPath(
  { entry, location, foundPath }: Pick<AliasInputs, 'entry' | 'location' | 'foundPath'>,
  { dir = '' }: IngestOptions,
): string {
  const written = (location.relative ?? location.url?.pathname ?? entry.source).replaceAll(
    '\\',
    '/',
  );
  if (foundPath !== undefined && /^(\/|file:)/i.test(written)) {
    const inDir = posix.relative(`/${dir}`, `/${foundPath}`);
    return inDir.startsWith('../') ? foundPath : inDir;
  }
  // A file that is really named `50%25.jpg` was linked to as `50%2525.jpg`.
  const isLiteral = entry.path !== undefined || foundPath?.endsWith(posix.basename(written));
  return posix.join('/', isLiteral ? written : percentDecode(written)).slice(1);
}

function fill(template: string, inputs: AliasInputs, options: IngestOptions): string {
  const queryStart = template.includes('?') ? template.indexOf('?') : Infinity;
  return template.replace(PLACEHOLDER, (_, field: EntryField, at: number) => {
    const isPath = field === 'path' || field === 'source';
    const value = isPath
      ? oldPath(inputs, options)
      : field === 'name'
        ? inputs.name
        : inputs.entry[field];
    if (value === undefined) {
      const detail = `The entry has no ${field}, so aliasTemplate gives it no alias.`;
      throw new Problem('invalid_alias', detail);
    }
    return isPath && at < queryStart ? encodePath(value) : encodeURIComponent(value);
  });
}
