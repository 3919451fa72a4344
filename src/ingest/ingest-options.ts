import { posix } from 'node:path';
import { z } from 'zod';
import { visibilitySchema } from '../files/file-schemas.js';
import { flag, invalidRequest, text } from '../platform/api/fields.js';
import { errorMessage } from '../platform/errors/problem.js';
import { placeIn, type Roots } from '../platform/storage/roots.js';
import { checkAliasTemplate } from './alias-template.js';
import { parseMapping } from './dialects/mapping.js';
import type { Mapping } from './manifest.js';

const prefix = text(2000).min(1);

/** The options as they come in a query. */
export const ingestOptionsSchema = z.strictObject({
  root: text(200).optional().describe('the root that relative sources are in'),
  dir: text(4000).optional().describe('the folder in that root that they are relative to'),
  mode: z.enum(['copy', 'in-place']).optional(),
  stripPrefix: z
    .union([prefix, z.array(prefix).max(100)])
    .optional()
    .describe('a source that starts with this is looked up in the root without it'),
  baseUrl: z
    .url({ protocol: /^https?$/, error: 'expected an http or https URL' })
    .optional()
    .describe('relative sources are resolved against this and downloaded'),
  aliasPrefix: prefix.optional().describe('gives relative sources an alias under this path'),
  aliasTemplate: prefix.optional().describe('an alias such as /file?file_id={id}'),
  mapping: text(16_000).optional().describe('JSON { entry, fields } for any other format'),
  visibility: visibilitySchema.optional(),
  replace: flag.optional().describe('lets the manifest overrule what is here'),
  dryRun: flag.optional().describe('reports outcomes and registers nothing'),
});

export type GivenOptions = z.infer<typeof ingestOptionsSchema>;

export interface IngestOptions extends Omit<GivenOptions, 'root' | 'stripPrefix' | 'mapping'> {
  /** `null` when there are several and none was chosen. */
  root: string | null;
  mode: 'copy' | 'in-place';
  stripPrefix: string[];
  mapping?: Mapping;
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
  const mode = given.mode ?? 'copy';

  if (root === null ? dir !== undefined || stripPrefix.length > 0 : !names.includes(root)) {
    refuse('root', `expected one of the roots in STOWAGE_ROOTS: ${names.join(', ')}`);
  }
  if (dir !== undefined) attempt('dir', () => placeIn(root ?? '', posix.normalize(dir)));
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
  return { ...given, root, mode, stripPrefix, mapping };
}
