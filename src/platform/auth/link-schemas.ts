import { z } from 'zod';
import { time } from '../api/fields.js';

export const DEFAULT_LINK_SECONDS = 6 * 3600;
const MAX_LINK_SECONDS = 10 * 365 * 86_400;

const lifetime = z.number().int().min(1).max(MAX_LINK_SECONDS);
const LIFETIME_MEANING = 'Seconds that a link lasts. Six hours by default.';

export const linkRequest = z.strictObject({
  expiresIn: lifetime.optional().describe(LIFETIME_MEANING),
});

export const expiresInQuery = z.coerce
  .number()
  .pipe(lifetime)
  .optional()
  .describe(LIFETIME_MEANING);

export const linkSchema = z.object({ url: z.string(), expiresAt: time });

export type LinkRequest = z.infer<typeof linkRequest>;
export type Link = z.infer<typeof linkSchema>;
