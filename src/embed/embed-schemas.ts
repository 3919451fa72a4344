import { z } from 'zod';
import { text, time } from '../platform/api/fields.js';
import { expiresInQuery } from '../platform/auth/link-schemas.js';

export const MAX_SOURCES = 10;
export const MAX_TRACKS = 50;

const ids = (max: number): z.ZodOptional<z.ZodType<string[]>> =>
  z
    .union([z.string(), z.array(z.string())])
    .transform((lists) => [lists].flat().flatMap((list) => list.split(/[\s,]+/).filter(Boolean)))
    .pipe(z.array(z.string()).max(max))
    .optional();

export const embedQuery = z.strictObject({
  fragment: text(500)
    .optional()
    .describe('Added after #, such as svgView(viewBox(0,50,200,200)), t=10 or page=2.'),
  expiresIn: expiresInQuery,
  sources: ids(MAX_SOURCES).describe(
    'Ids of other encodings of a video or sound, separated by commas.',
  ),
  tracks: ids(MAX_TRACKS).describe('Ids of its subtitles, in SRT or WebVTT, separated by commas.'),
});

export const embedSchema = z.object({
  html: z.string(),
  srcset: z.string().nullable(),
  dataUri: z.string().nullable().describe('null above 256 KiB.'),
  expiresAt: time.nullable().describe('When the first link ends; null if every file is public.'),
});

export type EmbedOptions = z.infer<typeof embedQuery>;
export type Embed = z.infer<typeof embedSchema>;
