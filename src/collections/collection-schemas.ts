import { z } from 'zod';
import { flag, text, time } from '../platform/api/fields.js';
import { pagingFields } from '../platform/api/paging.js';
import { expiresInQuery } from '../platform/auth/link-schemas.js';

export const MAX_GALLERY_FILES = 10_000;

const title = text(2000).trim().min(1);
const description = text(50_000).nullable();
const metadata = z.array(z.strictObject({ label: text(200).min(1), value: text(5000) })).max(200);
const fileIds = z.array(text(128)).max(MAX_GALLERY_FILES);
const order = z.int().min(1);

const shownMetadata = z.array(z.object({ label: z.string(), value: z.string() }));

export const collectionSchema = z
  .object({
    id: z.string(),
    kind: z.string().describe('gallery, or the dialect of its manifest'),
    title: z.string(),
    description: z.string().nullable(),
    metadata: shownMetadata,
    root: z.string().nullable(),
    dir: z.string().nullable(),
    partCount: z.int(),
    fileCount: z.int(),
    createdAt: time,
    url: z.string(),
  })
  .meta({ id: 'Collection' });
export type CollectionView = z.infer<typeof collectionSchema>;

const partFields = {
  order: z.int().describe('from 1'),
  label: z.string().nullable(),
};

export const partSchema = z.object({
  ...partFields,
  files: z.array(z.object({ fileId: z.string(), role: z.string().nullable() })),
});
export type PartView = z.infer<typeof partSchema>;

export const listQuery = z.strictObject({
  ...pagingFields,
  q: text(500).optional().describe('words to find in the title, description, metadata or folder'),
});
export type ListOptions = z.infer<typeof listQuery>;

export const gallerySchema = z.strictObject({
  title,
  fileIds: fileIds.default([]),
  description: description.optional(),
  metadata: metadata.optional(),
});
export type NewGallery = z.infer<typeof gallerySchema>;

export const patchSchema = z
  .strictObject({
    title,
    description,
    metadata,
    order: z.array(order).describe("each part's present order, in the new sequence"),
    move: z.strictObject({ from: order, to: order }).describe('gives one part another order'),
    fileIds: fileIds.describe("replaces a gallery's files and their order"),
    addFileIds: fileIds.describe('adds files to the end of a gallery'),
    removeFileIds: fileIds.describe('takes files out of a gallery'),
  })
  .partial()
  .refine(
    ({ order, move, fileIds, addFileIds, removeFileIds }) =>
      [order, move, fileIds, addFileIds ?? removeFileIds].filter(Boolean).length < 2,
    'give only one of order, move, fileIds, and addFileIds with removeFileIds',
  );
export type CollectionPatch = z.infer<typeof patchSchema>;

export const embedQuery = z.strictObject({
  link: flag.optional().describe('show private files too; by default only if none is public'),
  expiresIn: expiresInQuery,
});
export type EmbedOptions = z.infer<typeof embedQuery>;

export const embedSchema = z.object({
  html: z.string(),
  url: z.string(),
  expiresAt: time.nullable().describe('null unless the frame holds a link'),
});
export type CollectionEmbed = z.infer<typeof embedSchema>;

export const indexSchema = z.object({
  title: z.string(),
  description: z.string().nullable(),
  metadata: shownMetadata,
  items: z.array(
    z.object({
      ...partFields,
      files: z.array(
        z.object({
          fileId: z.string(),
          role: z.string().nullable(),
          path: z.string(),
          name: z.string(),
          contentType: z.string(),
          size: z.int(),
          url: z.string(),
          width: z.int().nullable(),
          height: z.int().nullable(),
          title: z.string().nullable(),
          alt: z.string().nullable(),
          caption: z.string().nullable(),
        }),
      ),
    }),
  ),
  nextCursor: z.string().nullable(),
});
export type CollectionIndex = z.infer<typeof indexSchema>;
