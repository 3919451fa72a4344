import { z } from 'zod';
import { text, time } from '../platform/api/fields.js';

export const DEFAULT_LINK_SECONDS = 6 * 3600;
const MAX_LINK_SECONDS = 10 * 365 * 86_400;
const MAX_SOURCES = 10;

const lifetime = z.number().int().min(1).max(MAX_LINK_SECONDS);
const LIFETIME_MEANING = 'Seconds that a link lasts. Six hours by default.';

export const linkRequest = z.strictObject({
  expiresIn: lifetime.optional().describe(LIFETIME_MEANING),
});

export const linkSchema = z.object({ url: z.string(), expiresAt: time });

export const embedQuery = z.strictObject({
  fragment: text(500)
    .optional()
    .describe('Added after #, such as svgView(viewBox(0,50,200,200)), t=10 or page=2.'),
  expiresIn: z.coerce.number().pipe(lifetime).optional().describe(LIFETIME_MEANING),
  sources: z
    .union([z.string(), z.array(z.string())])
    .transform((lists) => [lists].flat().flatMap((list) => list.split(/[\s,]+/).filter(Boolean)))
    .pipe(z.array(z.string()).max(MAX_SOURCES))
    .optional()
    .describe('Ids of other encodings of a video or sound, separated by commas.'),
});

export const embedSchema = z.object({
  html: z.string(),
  srcset: z.string().nullable(),
  dataUri: z.string().nullable().describe('null above 256 KiB.'),
  expiresAt: time.nullable().describe('When the first link ends; null if every file is public.'),
});

export type LinkRequest = z.infer<typeof linkRequest>;
export type Link = z.infer<typeof linkSchema>;
export type EmbedOptions = z.infer<typeof embedQuery>;
export type Embed = z.infer<typeof embedSchema>;
