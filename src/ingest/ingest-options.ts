import { posix } from 'node:path';
import { z } from 'zod';
import { visibilitySchema } from '../files/file-schemas.js';
import { flag, invalidRequest, text } from '../platform/api/fields.js';
import { errorMessage, isProblem } from '../platform/errors/problem.js';
import type { RootPlace } from '../platform/storage/root-file.js';
import { placeIn, type Roots } from '../platform/storage/roots.js';
import { checkAliasTemplate } from './alias-template.js';
import { parseMapping } from './dialects/mapping.js';
import { shownUrl } from './feeds/url-parameters.js';
import type { Mapping } from './manifest.js';

const MAX_NAME_CHARACTERS = 500;

const prefix = text(2000).min(1);
const folder = text(4000).min(1);
const roles = text(2000).regex(/[^\s,]/, 'expected roles such as MASTER,TIFF');
const httpUrl = z.url({ protocol: /^https?$/, error: 'expected an http or https URL' });

/** The options as they come in a query. */
export const ingestOptionsSchema = z.strictObject({
  url: httpUrl.max(8000).optional().describe('fetches the manifest from here, in place of a body'),
  root: text(200).optional().describe('the root that relative sources are in'),
  dir: text(4000).optional().describe('the folder in that root that they are relative to'),
  mode: z.enum(['copy', 'in-place']).optional(),
  stripPrefix: z
    .union([prefix, z.array(prefix).max(100)])
    .optional()
    .describe('a source that starts with this is looked up in the root without it'),
  baseUrl: httpUrl.optional().describe('relative sources are resolved against this and downloaded'),
  aliasPrefix: prefix.optional().describe('gives relative sources an alias under this path'),
  aliasTemplate: prefix.optional().describe('an alias such as /file?file_id={id}'),
  mapping: text(16_000).optional().describe('JSON { entry, fields } for any other format'),
  linked: flag
    .optional()
    .describe('also takes the files that the manifest points to without listing them'),
  unlisted: z
    .union([folder, z.array(folder).max(100)])
    .optional()
    .describe('also takes every other file under this folder of dir; "." for all of it'),
  publishFeed: flag.optional().describe("serves a feed at its old address, with Stowage's URLs"),
  name: text(MAX_NAME_CHARACTERS)
    .min(1)
    .optional()
    .describe("a label for history; by default the manifest's file name or URL"),
  visibility: visibilitySchema.optional(),
  privateRoles: z
    .union([roles, z.array(roles).max(100)])
    .optional()
    .describe('makes the files of these roles private, as in MASTER,TIFF'),
  collection: flag.optional().describe('false makes and updates no collection'),
  replace: flag.optional().describe('lets the manifest overrule what is here'),
  dryRun: flag.optional().describe('reports outcomes and registers nothing'),
});

export type GivenOptions = z.infer<typeof ingestOptionsSchema>;

export interface IngestOptions extends Omit<
  GivenOptions,
  'root' | 'stripPrefix' | 'mapping' | 'unlisted' | 'privateRoles'
> {
  /** `null` when there are several and none was chosen. */
  root: string | null;
  mode: 'copy' | 'in-place';
  isModeOmitted?: boolean;
  stripPrefix: string[];
  mapping?: Mapping;
  privateRoles?: string[];
  /** Normalised, and relative to `dir`. */
  unlisted?: string[];
  /** The first `stripPrefix` that is a URL. Unlisted files get their addresses under it. */
  folderUrl?: string;
}

/** Refuses what cannot work before the manifest is read, and fills in the defaults. */
export function checkOptions(given: GivenOptions, roots: Roots): IngestOptions {
  const refuse = (option: keyof GivenOptions, message: string): never => {
    throw invalidRequest([{ path: [option], message }]);
  };
  const attempt = (option: keyof GivenOptions, check: () => unknown): void => {
    try {
      check();
    } catch (error) {
      refuse(option, errorMessage(error).replace(/\.$/, ''));
    }
  };
  const { names } = roots;
  const { dir, aliasPrefix, aliasTemplate } = given;
  const root = given.root ?? (names.length === 1 ? (names[0] ?? null) : null);
  const stripPrefix = [given.stripPrefix ?? []].flat().sort((a, b) => b.length - a.length);
  const unlisted = [given.unlisted ?? []]
    .flat()
    .map((path) => posix.normalize(path.replaceAll('\\', '/')));
  const mode = given.mode ?? 'copy';

  if (
    root === null
      ? dir !== undefined || stripPrefix.length + unlisted.length > 0
      : !names.includes(root)
  ) {
    refuse('root', `expected one of the roots in STOWAGE_ROOTS: ${names.join(', ')}`);
  }
  if (dir !== undefined) attempt('dir', () => placeIn(root ?? '', posix.normalize(dir)));
  if (unlisted.some((path) => /^(\/|\.\.(\/|$))/.test(path))) {
    refuse(
      'unlisted',
      'expected a path inside the chosen folder, such as wp-content/uploads, or "." for all of it',
    );
  }
  if (aliasPrefix !== undefined && /[?#]/.test(aliasPrefix)) {
    refuse(
      'aliasPrefix',
      'expected a path without a query; for one with a query use aliasTemplate',
    );
  }
  if (aliasTemplate !== undefined)
    attempt('aliasTemplate', () => checkAliasTemplate(aliasTemplate));
  if (mode === 'in-place' && given.baseUrl && stripPrefix.length === 0) {
    refuse('baseUrl', 'downloaded files cannot be served in place; leave out mode or baseUrl');
  }
  const mapping = given.mapping === undefined ? undefined : parseMapping(given.mapping);
  // The options are shown in history, so the URL's secrets are kept elsewhere.
  const url = given.url === undefined ? undefined : shownUrl(given.url);
  const name = given.name ?? url?.slice(0, MAX_NAME_CHARACTERS);
  const filled = { url, name, root, mode, isModeOmitted: !given.mode, stripPrefix, mapping };
  const privateRoles = given.privateRoles === undefined ? undefined : namesIn(given.privateRoles);
  const options = { ...given, ...filled, privateRoles, unlisted: undefined };
  if (unlisted.length === 0) return options;
  const folderUrl = [given.stripPrefix ?? []].flat().find((one) => /^https?:\/\/./i.test(one));
  return { ...options, unlisted, folderUrl };
}

function namesIn(lists: string | string[]): string[] {
  const names = [lists].flat().flatMap((list) => list.split(','));
  return [...new Set(names.map((name) => name.trim()).filter(Boolean))];
}

/** Where the folders of `unlisted` are. */
export function unlistedFolders({ root, dir = '', unlisted = [] }: IngestOptions): RootPlace[] {
  return unlisted.map((path) => placeIn(root ?? '', posix.join(dir, path)));
}

/** Refuses a folder that is not there, which would otherwise pass as one with nothing to take. */
export async function checkUnlistedFolders(options: IngestOptions, roots: Roots): Promise<void> {
  for (const { root, path } of unlistedFolders(options)) {
    try {
      await (await roots.openFolder(root, path)).items.close();
    } catch (error) {
      if (!isProblem(error) || error.status >= 500) throw error;
      const message = `"${path}" is not a folder that can be read in the root "${root}"`;
      throw invalidRequest([{ path: ['unlisted'], message }]);
    }
  }
}
