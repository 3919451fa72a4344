import { z } from 'zod';
import { flag, text, time } from '../platform/api/fields.js';
import { pagingFields } from '../platform/api/paging.js';
import { forEachDetail, MAX_DETAIL_CHARACTERS } from './file-details.js';
import { MAX_NAME_CHARACTERS } from './file-rows.js';
import { CURSOR, sorts } from './search/file-order.js';

export const visibilitySchema = z.enum(['public', 'private']);
const disposition = z.enum(['inline', 'attachment']);
const name = text(MAX_NAME_CHARACTERS).min(1);

export const aliasSchema = z.object({ host: z.string().nullable(), path: z.string() });

/** What tells a file from others of its name, wherever it is listed. */
export const whereaboutsFields = {
  root: z.string().nullable().describe('for a file served in place'),
  path: z.string().nullable().describe('its place in that root'),
  collections: z
    .array(z.object({ id: z.string(), title: z.string(), path: z.string() }))
    .describe('the first 100 that it is in, with its path in each'),
};
export type Whereabouts = Pick<FileView, keyof typeof whereaboutsFields>;

const playbackSchema = z.object({
  status: z.enum(['original', 'converted', 'waiting', 'converting', 'unavailable']),
  progress: z.number().nullable().describe('of a conversion, from 0 to 1'),
  detail: z.string().nullable().describe('why browsers are not given the original'),
});
export type Playback = z.infer<typeof playbackSchema>;

export const fileSchema = z
  .object({
    id: z.string(),
    name: z.string(),
    contentType: z.string(),
    size: z.int(),
    sha256: z.string(),
    ...forEachDetail(() => z.string().nullable()),
    width: z.int().nullable(),
    height: z.int().nullable(),
    duration: z.number().nullable().describe('in seconds'),
    pages: z.int().nullable().describe('of a PDF or TIFF'),
    playback: playbackSchema.nullable().describe('for a video or sound'),
    visibility: visibilitySchema,
    disposition: disposition.nullable().describe('null leaves it to the type'),
    maxAge: z.int().nullable().describe('null leaves it to STOWAGE_MAX_AGE'),
    source: z.string().nullable(),
    location: z.enum(['stored', 'in-place']),
    ...whereaboutsFields,
    aliases: z.array(aliasSchema),
    renditionOf: z.string().nullable(),
    modifiedAt: time,
    createdAt: time,
    url: z.string(),
    versionedUrl: z.string(),
    playableUrl: z.string().nullable().describe('of the file or a copy, if browsers play either'),
  })
  .meta({ id: 'File' });
export type FileView = z.infer<typeof fileSchema>;

export const writtenFileSchema = fileSchema
  .extend({
    warnings: z
      .array(z.object({ code: z.string(), detail: z.string() }))
      .optional()
      .describe('given if these bytes are private in one file and public in another'),
  })
  .meta({ id: 'WrittenFile' });
export type WrittenFile = z.infer<typeof writtenFileSchema>;

export const uploadQuery = z.strictObject({
  name: name.optional(),
  id: z.string().optional(),
  visibility: visibilitySchema.optional(),
});
export type UploadOptions = z.infer<typeof uploadQuery>;

export const MAX_IDS = 1000;

const idList = z
  .union([z.string(), z.array(z.string())])
  .transform((given) => [given].flat().flatMap((ids) => ids.split(/[,\s]+/).filter(Boolean)))
  .refine((ids) => ids.length <= MAX_IDS, `expected ${MAX_IDS} ids at most`);

export const listQuery = z.strictObject({
  ...pagingFields,
  cursor: z.string().regex(CURSOR, 'expected the nextCursor of the page before').optional(),
  q: text(500).optional().describe('words to find in the name, details, source or old addresses'),
  type: text(200).optional().describe('a type such as image/png, or a kind such as image'),
  visibility: visibilitySchema.optional(),
  collection: text(128).optional().describe('only the files of this collection'),
  ingest: text(128).optional().describe('only the files that this ingest created or found here'),
  ids: idList.optional().describe('only these files, with commas between them'),
  sort: z.enum(sorts).optional().describe('a minus reverses it; by default the latest come first'),
  renditions: flag.optional().describe('also list old resized copies'),
});
export type ListOptions = z.infer<typeof listQuery>;

const givenAliases = z
  .array(z.union([text(8000), z.strictObject({ host: text(300).nullish(), path: text(8000) })]))
  .max(1000);

export const patchSchema = z
  .strictObject({
    name,
    ...forEachDetail(() => text(MAX_DETAIL_CHARACTERS).nullable()),
    contentType: text(255),
    visibility: visibilitySchema,
    disposition: disposition.nullable(),
    maxAge: z
      .int()
      .min(0)
      .max(2 ** 31 - 1)
      .nullable(),
    aliases: givenAliases.describe('replaces them all; each is { host, path }, a URL or a path'),
    addAliases: givenAliases.describe('adds these, and keeps the others'),
    removeAliases: givenAliases.describe('takes these away, and keeps the others'),
  })
  .partial();
export type FilePatch = z.infer<typeof patchSchema>;
